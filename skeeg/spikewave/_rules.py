"""Our rules for joining peaks and pits into spike-and-wave complexes."""

from typing import NamedTuple

import numpy as np

from skeeg._core import helper, kernel, zero

# Seconds.
_SPIKE = 0.02, 0.2
_WAVE = 0.15, 0.6
_MAX_GAP = 0.1  # from a spike to the next of its complex, or to its wave
_MAX_TO_CREST = 0.42  # from a spike to the top of its wave
_MIN_CUT_WAVE = 0.08  # of a wave that the next spike cuts short
_SNAP = 0.05  # a wave that ends this near the next spike is extended to it

_MAX_SPIKES = 6  # more are a fast rhythm
_RIPPLE_RATIO = 0.3  # a spike under this fraction of its neighbour is a ripple
_MAX_WIDTH = 0.7  # half-height width over element width; a parabola has 0.71
_MAX_FALL = 0.9  # the baseline's fall over the height; a wide triangle has 1
_MAX_HIDDEN = 2  # consecutive complexes of a train that may lack a wave
_MIN_WAVE_RATIO = 0.2  # of the spike's height

ONSET, OFFSET, HEIGHT, COUNT, CONFIDENCE = range(5)  # the columns of complexes
APEX = 3  # in a table of spikes, in place of the count
MIN_CONFIDENCE = 0.5  # the confidence from which a complex counts


class PolarityCandidate(NamedTuple):
    """The complexes of a trace, assuming one polarity of its spikes."""

    complexes: np.ndarray
    apices: np.ndarray  # of their spikes
    weight: float  # the polarity with the greatest weight is chosen
    sign: int


NO_COMPLEXES = PolarityCandidate(np.empty((0, 5)), np.empty(0), 0.0, 1)


def find_spikes(
    p: np.ndarray,
    baseline: np.ndarray,
    sign: int,
    threshold: float,
    width: int,
    horizon: int,
    sfreq: float,
) -> np.ndarray:
    """List the pointed deflections of ``p`` that reach ``threshold``.

    ``width`` is that of the element that lifted them off ``baseline``, in the direction
    ``sign``. Times are in time points.
    """
    spikes = np.empty((int(len(p) / sfreq / _SPIKE[0]) + 2, 4))
    settings = int(sign), float(threshold), width, horizon, float(sfreq)
    return spikes[: _find_spikes(p, baseline, *settings, spikes)].copy()


@kernel
def _find_spikes(
    p: np.ndarray,
    baseline: np.ndarray,
    sign: int,
    threshold: float,
    width: int,
    horizon: int,
    sfreq: float,
    spikes: np.ndarray,
) -> int:
    n = len(p)
    count = i = previous_end = zero()
    max_half = int(_SPIKE[1] * sfreq / 2)
    while i < n and count < len(spikes):
        if p[i] < threshold:
            i += 1
            continue
        apex = i
        while i < n and p[i] > p[apex] / 2:
            apex = i if p[i] > p[apex] else apex
            i += 1
        left = apex
        while left > previous_end and p[left - 1] > p[apex] / 2:
            left -= 1
        half_width = _crossing(p, i - 1, i, apex) - _crossing(p, left, left - 1, apex)
        # The top of a rounded wave is no spike: the baseline keeps falling on both
        # sides.
        before = sign * baseline[apex - width] if apex >= width else -np.inf
        after = sign * baseline[min(n - 1, apex + width)]
        fall = sign * baseline[apex] - max(before, after)
        is_sharp = _SPIKE[0] / 2 * sfreq <= half_width <= _MAX_WIDTH * width
        # Mirroring makes a spike of any slope at the start of a row.
        if is_sharp and fall < _MAX_FALL * p[apex] and left > 0:
            onset = _edge(p, apex, max(previous_end, apex - max_half), horizon)
            i = _edge(p, apex, min(n - 1, apex + max_half), horizon)
            spikes[count, ONSET], spikes[count, OFFSET] = onset, i
            spikes[count, HEIGHT], spikes[count, APEX] = p[apex], apex
            count, previous_end, i = count + 1, i, i + 1
        while i < n and threshold <= p[i] <= p[i - 1]:
            i += 1
    return count


@helper
def _crossing(p: np.ndarray, last: int, beyond: int, apex: int) -> float:
    """Return where ``p`` falls through half its apex, between two neighbours."""
    step, half = beyond - last, p[apex] / 2
    if not 0 <= beyond < len(p) or p[beyond] > half:
        return last + step / 2
    return last + step * (p[last] - half) / (p[last] - p[beyond])


@helper
def _edge(p: np.ndarray, apex: int, limit: int, horizon: int) -> int:
    """Find a deflection's end towards ``limit``: the maximum of eq. 4 on that side."""
    step = 1 if limit > apex else -1
    total = 0.0
    for m in range(horizon):
        total += p[min(max(apex - step * m, 0), len(p) - 1)]
    best, edge, lowest = -np.inf, apex, p[apex]
    for i in range(apex + step, limit + step, step):
        total += p[i] - p[min(max(i - step * horizon, 0), len(p) - 1)]
        if total - horizon * p[i] > best:
            best, edge = total - horizon * p[i], i
        lowest = min(lowest, p[i])
        # The deflection ends at its baseline, or where another one starts.
        if p[i] <= 0 or (lowest < p[apex] / 2 and p[i] > lowest + p[apex] / 4):
            break
    return edge


def find_complexes(
    spikes: np.ndarray,
    p: np.ndarray,
    w: np.ndarray,
    min_wave: float,
    horizon: int,
    sfreq: float,
    core: tuple[int, int],
) -> tuple[np.ndarray, np.ndarray, float]:
    """Join spikes to the slow waves in ``w``.

    Returns the complexes, the apices of their spikes, and the support that those in
    ``core`` give to this polarity: their heights, where a wave was seen.
    """
    complexes, apices = np.ones((len(spikes), 5)), np.empty(len(spikes))
    settings = float(min_wave), horizon, float(sfreq), core
    count, n_apices, support = _find_complexes(
        spikes, p, w, *settings, complexes, apices
    )
    return complexes[:count].copy(), apices[:n_apices].copy(), support


@kernel
def _find_complexes(
    spikes: np.ndarray,
    p: np.ndarray,
    w: np.ndarray,
    min_wave: float,
    horizon: int,
    sfreq: float,
    core: tuple[int, int],
    complexes: np.ndarray,
    apices: np.ndarray,
) -> tuple[int, int, float]:
    n_spikes = len(spikes)
    count = n_apices = first = n_hidden = zero()
    support = 0.0
    while first < n_spikes:
        last, following, height, n_burst = _next_burst(
            spikes, first, w, sfreq, apices[n_apices:]
        )
        onset, start = int(spikes[first, ONSET]), int(spikes[last, OFFSET])
        limit = int(spikes[following, ONSET]) if following < n_spikes else len(w)
        floor = max(min_wave, _MIN_WAVE_RATIO * height)
        offset = _wave_end(w, start, limit, floor, horizon, sfreq)
        follows = count > 0 and onset - complexes[count - 1, OFFSET] <= _SNAP * sfreq
        has_room = _MIN_CUT_WAVE * sfreq <= limit - start <= _WAVE[1] * sfreq
        is_seen = offset > 0
        follows = follows and n_hidden < _MAX_HIDDEN
        if not is_seen and follows and has_room and following < n_spikes:
            offset = limit  # inside a train, its neighbours can hide a wave
        before = p[max(0, onset - int(_SPIKE[1] * sfreq)) : onset]
        # With similar peaks all around, it is part of a spindle or of muscle activity.
        n_similar = _count_peaks(before, height) + _count_peaks(p[start:offset], height)
        if offset > 0 and n_burst <= _MAX_SPIKES and n_similar < 3:
            complexes[count, ONSET], complexes[count, OFFSET] = onset, offset
            complexes[count, HEIGHT], complexes[count, COUNT] = height, n_burst
            count, n_apices = count + 1, n_apices + n_burst
            n_hidden = 0 if is_seen else n_hidden + 1
            # In the wrong polarity, the troughs round one spike look like two.
            if is_seen and core[0] <= onset < core[1]:
                support += height / np.sqrt(n_burst)
            while last + 1 < n_spikes and spikes[last + 1, ONSET] < offset:
                last += 1
        first = last + 1
    return count, n_apices, support


def join_bursts(
    spikes: np.ndarray, log_odds: np.ndarray, n_times: int, sfreq: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Join likely spikes that follow one another closely into bursts.

    Returns complexes that end with their last spike, the onset of the spike after each,
    and a mask of the spikes that are in them.
    """
    n = len(spikes)
    table, limits = np.empty((n, 5)), np.empty(n)
    is_member, likely = np.zeros(n, bool), np.flatnonzero(log_odds > 0)
    count = _join(spikes, log_odds, likely, n_times, sfreq, table, limits, is_member)
    return table[:count], limits[:count], is_member


@kernel
def _join(
    spikes: np.ndarray,
    log_odds: np.ndarray,
    likely: np.ndarray,
    n_times: int,
    sfreq: float,
    table: np.ndarray,
    limits: np.ndarray,
    is_member: np.ndarray,
) -> int:
    count = i = 0
    while i < len(likely):
        first = last = likely[i]
        height, best, begin = spikes[first, HEIGHT], log_odds[first], i
        i += 1
        while i < len(likely):
            if spikes[likely[i], ONSET] - spikes[last, OFFSET] > _MAX_GAP * sfreq:
                break
            last, i = likely[i], i + 1
            height, best = max(height, spikes[last, HEIGHT]), max(best, log_odds[last])
        start = int(spikes[last, OFFSET])
        limit = int(spikes[likely[i], ONSET]) if i < len(likely) else n_times
        if i - begin <= _MAX_SPIKES and limit - start >= _MIN_CUT_WAVE * sfreq:
            table[count, ONSET], table[count, OFFSET] = spikes[first, ONSET], start
            table[count, HEIGHT], table[count, COUNT] = height, i - begin
            table[count, CONFIDENCE], limits[count] = 1 / (1 + np.exp(-best)), limit
            for k in range(begin, i):
                is_member[likely[k]] = True
            count += 1
    return count


def wave_ends(
    bursts: np.ndarray, limits: np.ndarray, w: np.ndarray, horizon: int, sfreq: float
) -> np.ndarray:
    """Return where the wave after each burst ends, or 0 if it is not seen."""
    ends = np.empty(len(bursts))
    _wave_ends(bursts, limits, w, horizon, sfreq, ends)
    return ends


@kernel
def _wave_ends(
    bursts: np.ndarray,
    limits: np.ndarray,
    w: np.ndarray,
    horizon: int,
    sfreq: float,
    ends: np.ndarray,
) -> None:
    for k in range(len(bursts)):
        start, floor = int(bursts[k, OFFSET]), _MIN_WAVE_RATIO * bursts[k, HEIGHT]
        ends[k] = _wave_end(w, start, int(limits[k]), floor, horizon, sfreq)


@helper
def _next_burst(
    spikes: np.ndarray, first: int, w: np.ndarray, sfreq: float, apices: np.ndarray
) -> tuple[int, int, float, int]:
    """Collect the burst of spikes that starts at ``first``, and write its apices.

    Returns the last of them, the next spike, which may cut their wave short, their
    greatest height, and their number.
    """
    last, following, height, count = first, first + 1, spikes[first, HEIGHT], 1
    apices[0] = spikes[first, APEX]
    while following < len(spikes):
        size = spikes[following, HEIGHT]
        gap = spikes[following, ONSET] - spikes[last, OFFSET]
        if gap > (_MAX_GAP + _WAVE[1]) * sfreq:
            break
        is_near = gap <= _MAX_GAP * sfreq
        # A peak on top of a wave that is taller than it is the wave's crest.
        wave_height = w[int(spikes[following, APEX])] - w[int(spikes[last, APEX])]
        if size >= _RIPPLE_RATIO * height and not (is_near and wave_height > size):
            if not is_near or _RIPPLE_RATIO * size > height:
                break
            apices[count] = spikes[following, APEX]
            last, height, count = following, max(height, size), count + 1
        following += 1
    return last, following, height, count


@helper
def _wave_end(
    w: np.ndarray, start: int, limit: int, floor: float, horizon: int, sfreq: float
) -> int:
    """Return the end of the slow wave between ``start`` and ``limit``, or 0."""
    stop = min(limit, start + int(_MAX_TO_CREST * sfreq))
    if stop - start < _MIN_CUT_WAVE * sfreq:
        return 0
    apex = start
    for i in range(start, stop):
        if w[i] > w[apex]:
            apex = i
        elif w[apex] >= floor and w[i] < w[apex] / 4 and i - start > _WAVE[0] * sfreq:
            break
    if w[apex] < floor:
        return 0
    onset = _edge(w, apex, start, horizon)
    latest = min(limit - 1, start + int((_MAX_GAP + _WAVE[1]) * sfreq))
    offset = _edge(w, apex, latest, horizon)
    is_cut = limit - offset <= _SNAP * sfreq
    offset = limit if is_cut else offset
    shortest = _MIN_CUT_WAVE if is_cut else _WAVE[0]
    if onset - start > _MAX_GAP * sfreq or offset - start < shortest * sfreq:
        return 0
    return offset


@helper
def _count_peaks(p: np.ndarray, height: float) -> int:
    """Count the deflections of ``p`` that pass half of ``height``."""
    count = 0
    for i in range(1, len(p)):
        count += (p[i - 1] < height / 2) & (p[i] >= height / 2)
    return count
