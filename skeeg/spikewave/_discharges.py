"""Measuring each candidate on its own: its field, its spike and its wave.

Each is seen through the spatial filter of its own field. Those excerpts are laid end to
end, so that the morphology runs once over all of them.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from skeeg.spikewave._background import cut_waveforms
from skeeg.spikewave._complex_finder import ComplexFinder, wave_prior
from skeeg.spikewave._layout import unit_length
from skeeg.spikewave._rules import APEX, COUNT, HEIGHT, OFFSET, ONSET, wave_ends
from skeeg.spikewave._screen import Candidates, ScalpPiece

EXCERPT_RATE = 128.0  # Hz, whatever the recording's
_APEX, _LENGTH = 80, 208  # time points of an excerpt before its candidate, and in all
_SIZE = 100.0  # µV; excerpts are scaled to this sharpness, so the gain does not matter
_MIN_HEIGHT = 0.35  # of _SIZE
_MIN_RATIO, _BURST_GAP = 0.5, 0.05  # of the spikes of a polyspike: heights, and seconds
_BARE_TAIL = 0.2  # seconds that a discharge lasts after its spike, if no wave is seen


class Discharges(NamedTuple):
    """Candidates in which the morphology finds a spike."""

    apices: np.ndarray  # time points of the piece
    complexes: np.ndarray  # (k, 5), with their heights at the peak electrode
    spike_ends: np.ndarray
    fields: np.ndarray  # (k, n_derivations), of sharpness
    amplitudes: np.ndarray  # likewise, but over the whole spike and less the background
    evidence: dict[str, np.ndarray]


def measure_discharges(
    scalp: ScalpPiece, candidates: Candidates, finder: ComplexFinder
) -> Discharges:
    """Describe the candidates. ``finder`` must be made for `EXCERPT_RATE`."""
    scale = scalp.sfreq / EXCERPT_RATE
    offsets = (np.arange(_LENGTH) - _APEX) * scale
    excerpts = np.empty((len(candidates.times), len(scalp.traces), _LENGTH), np.float32)
    for i, trace in enumerate(scalp.traces):
        excerpts[:, i] = cut_waveforms(trace, candidates.times, offsets)
    fields = scalp.fields_at(candidates.times)
    smooth, filters = _own_filters(scalp, fields)
    filters *= _SIZE
    traces = (filters[:, np.newaxis].astype(np.float32) @ excerpts)[:, 0]
    traces -= np.median(traces, axis=1, keepdims=True)
    kept, table, spike_ends, shape = _find_complexes(traces, finder)
    times, contrast, unrest = (values[kept] for values in candidates)
    excerpts, fields, filters = excerpts[kept], fields[kept], filters[kept]

    slow_level = np.sqrt(((filters @ scalp.slow_covariance) * filters).sum(axis=1))
    amplitudes, across = _measure_derivations(scalp, excerpts, fields)
    evidence = {
        "contrast": np.log(contrast),
        "unrest": np.log(unrest.clip(1e-3)),
        "size": np.log(table[:, HEIGHT] / (slow_level + 1e-9)),
        **shape,
        **_measure_waveforms(traces[kept]),
        **_measure_waves(scalp, excerpts, smooth[kept]),
        **across,
        **scalp.layout.measure(fields),
    }
    table[:, HEIGHT] *= np.abs(scalp.layout.peaks(fields)[1]) / _SIZE
    table[:, :HEIGHT] = np.rint(times[:, np.newaxis] + table[:, :HEIGHT] * scale)
    table[:, :HEIGHT] = table[:, :HEIGHT].clip(0, scalp.traces.shape[1])
    ends = times + spike_ends * scale
    return Discharges(times, table, ends, fields, amplitudes, evidence)


def _own_filters(
    scalp: ScalpPiece, fields: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each field without what is too rough for it, and its spatial filter."""
    whitener = scalp.whitener
    variances, basis = np.linalg.eigh(whitener @ scalp.layout.covariance @ whitener)
    whitened = fields @ whitener @ basis
    expected = np.outer((whitened**2).sum(axis=1), variances / variances.sum())
    filters = (whitened * expected / (expected + 1)) @ basis.T @ whitener
    smooth = filters @ scalp.covariance
    return smooth, filters / (filters * fields).sum(axis=1, keepdims=True)


def _measure_waves(
    scalp: ScalpPiece, excerpts: np.ndarray, fields: np.ndarray
) -> dict[str, np.ndarray]:
    """Measure the slow activity that has each spike's field, against the background."""
    blocks = _block_means(excerpts[..., _APEX - 36 : _APEX + 84])  # 15, of 62 ms each
    baseline = blocks[..., [0, 1, 2, 12, 13, 14]].mean(axis=2, keepdims=True)
    slow = (blocks - baseline).swapaxes(1, 2) @ scalp.slow_whitener
    along = np.einsum("ktc,kc->kt", slow, unit_length(fields @ scalp.slow_whitener))
    evidence = {
        f"slow at {(k - 4) / 16:.2f} s": np.arcsinh(along[:, k]) for k in range(1, 12)
    }
    wave = slow[:, 6:10].mean(axis=1)
    length = np.linalg.norm(wave, axis=1) + 1e-9
    return evidence | {"wave's field": np.abs(along[:, 6:10].mean(axis=1)) / length}


def _find_complexes(
    traces: np.ndarray, finder: ComplexFinder
) -> tuple[np.ndarray, np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """Return the excerpts that have a spike, their complexes and their spikes' ends.

    Times count from the candidate. Last comes the evidence of the morphology.
    """
    x = np.r_[traces.ravel(), np.zeros(_LENGTH, np.float32)]
    spikes, _, baseline = finder.spike.find_spikes(x, 1, _MIN_HEIGHT * _SIZE)
    centres = np.arange(len(traces)) * _LENGTH + _APEX
    index = spikes[:, OFFSET].searchsorted(centres)
    kept = np.flatnonzero(np.r_[spikes[:, ONSET], np.inf][index] < centres)
    centres, index = centres[kept], index[kept]

    ratios = spikes[1:, HEIGHT] / spikes[:-1, HEIGHT]
    is_near = spikes[1:, ONSET] - spikes[:-1, OFFSET] <= _BURST_GAP * EXCERPT_RATE
    is_joined = is_near & (ratios > _MIN_RATIO) & (ratios < 1 / _MIN_RATIO)
    burst = np.r_[0, np.cumsum(~is_joined)][: len(spikes)]
    first, end = (burst.searchsorted(burst[index], side) for side in ("left", "right"))
    table = np.ones((len(kept), 5))
    table[:, ONSET], table[:, OFFSET] = spikes[first, ONSET], spikes[end - 1, OFFSET]
    table[:, :HEIGHT] = table[:, :HEIGHT].clip(
        (centres - _APEX)[:, np.newaxis], (centres + _APEX)[:, np.newaxis]
    )
    table[:, HEIGHT], table[:, COUNT] = spikes[index, HEIGHT], end - first

    starts, limits = table[:, OFFSET].copy(), (centres + _LENGTH - _APEX).astype(float)
    window = np.add.outer(starts.astype(int), np.arange(2, 36))
    crests, ends = [], []
    for direction in (1, -1):
        w = finder.waves(x, baseline, direction)
        crests.append(w[window].mean(axis=1))
        ends.append(wave_ends(table, limits, w, finder.wave.horizon, EXCERPT_RATE))
    is_same = (ends[1] == 0) | (
        (ends[0] > 0) & (crests[0] > wave_prior(-1) * crests[1])
    )
    offsets = np.where(is_same, *ends)
    table[:, OFFSET] = np.where(offsets, offsets, starts + _BARE_TAIL * EXCERPT_RATE)
    table[:, :HEIGHT] -= centres[:, np.newaxis]
    heights = table[:, HEIGHT]
    evidence = {
        "height": np.log(heights / _SIZE),
        "width": np.log(spikes[index, OFFSET] - spikes[index, ONSET]),
        "off centre": np.abs(spikes[index, APEX] - centres),
        "spikes": np.log(table[:, COUNT]),
        "same wave": np.log(crests[0].clip(0) / heights + 0.05),
        "opposite wave": np.log(crests[1].clip(0) / heights + 0.05),
    }
    return kept, table, starts - centres, evidence


def _measure_waveforms(traces: np.ndarray) -> dict[str, np.ndarray]:
    """Measure each excerpt's slopes, and the activity before and after its spike."""
    apex = traces[:, _APEX]
    evidence = {}
    for name, direction in (("rise", -1), ("fall", 1)):
        for lag in (2, 4, 8, 16):
            drop = (apex - traces[:, _APEX + direction * lag]) / _SIZE
            evidence[f"{name} in {lag / EXCERPT_RATE * 1000:.0f} ms"] = np.arcsinh(drop)
    # A spindle, a rhythm and muscle go on; a discharge is alone, or has pauses.
    powers = _block_means(np.square(_sharpness(traces)))
    centre = (_APEX - 4) // 8
    sides = {"before": powers[:, : centre - 1], "after": powers[:, centre + 2 : -5]}
    for name, side in sides.items():
        evidence[f"sharpness {name}"] = _log_ratio(side.mean(axis=1), _SIZE**2)
        evidence[f"pause {name}"] = _log_ratio(np.quantile(side, 0.3, axis=1), _SIZE**2)
    near = powers[:, [centre - 3, centre - 2, centre + 2, centre + 3]].mean(axis=1)
    evidence["sharpness nearby"] = _log_ratio(near, _SIZE**2)
    slow = _block_means(traces)
    evidence["slow before"] = _log_ratio(slow[:, 1:8].var(axis=1), _SIZE**2)
    evidence["slow after"] = _log_ratio(slow[:, 11:18].var(axis=1), _SIZE**2)
    return evidence


def _measure_derivations(
    scalp: ScalpPiece, excerpts: np.ndarray, fields: np.ndarray
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return each derivation's amplitude, and the evidence of all derivations."""
    variances = scalp.covariance.diagonal()
    sharpness = _sharpness(excerpts[..., _APEX - 10 : _APEX + 11])
    powers = np.square(sharpness).mean(axis=2)
    along = np.einsum("kc,kct->kt", unit_length(fields), sharpness)
    ranked = np.sort(powers / variances, axis=1)[:, ::-1]
    # The fourth difference leaves what is over 30 Hz, where muscle outweighs the brain.
    fast = np.square(np.diff(excerpts[..., _APEX - 34 : _APEX + 34], 4))
    weights = powers / powers.sum(axis=1, keepdims=True)
    fast = np.einsum("kc,kct->kt", weights, fast)
    typical = (weights * powers).sum(axis=1)
    slow = _block_means(excerpts[..., 88:144])
    slow_after = (weights * slow.var(axis=2)).sum(axis=1)
    slow_level = weights @ scalp.slow_covariance.diagonal()
    evidence = {
        "first derivation": _log_ratio(ranked[:, 0], 1),
        "third derivation": _log_ratio(ranked[:, 2], 1),
        "median derivation": _log_ratio(ranked[:, len(variances) // 2], 1),
        "one field": np.square(along).mean(axis=1) / powers.sum(axis=1),
        "fast": _log_ratio(fast[:, 24:40].mean(axis=1), typical),
        "fast around": _log_ratio(np.median(fast, axis=1), typical),
        "slow wave": _log_ratio(slow_after, slow_level + 1e-12),
    }
    return np.sqrt((powers - 1.5 * variances).clip(0)), evidence


def _block_means(x: np.ndarray) -> np.ndarray:
    # This is several times faster than a mean over a last axis of eight.
    return reduce(np.add, (x[..., k::8] for k in range(8))) / 8


def _sharpness(x: np.ndarray) -> np.ndarray:
    return x[..., 4:-4] - (x[..., :-8] + x[..., 8:]) / 2


def _log_ratio(power: np.ndarray, reference: np.ndarray | float) -> np.ndarray:
    """Return the logarithm of a ratio of amplitudes, given their squares."""
    return 0.5 * np.log(power / reference + 1e-6)
