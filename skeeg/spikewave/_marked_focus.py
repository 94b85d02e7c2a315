"""With labels: the focus that the marks show, and finding it again."""

from dataclasses import replace
from typing import Any

import numpy as np

from skeeg._core import check_int, check_positive, check_real
from skeeg.metrics import event_f1_score
from skeeg.spikewave._background import (
    TIMES,
    cut,
    ordinary_waveforms,
    variances,
    whitening,
)
from skeeg.spikewave._focus import Focus, end_at
from skeeg.spikewave._labels import Sample
from skeeg.spikewave._reader import Reader
from skeeg.spikewave._rules import (
    APEX,
    COUNT,
    HEIGHT,
    NOTHING,
    OFFSET,
    ONSET,
    Option,
    join_volleys,
)
from skeeg.spikewave._traces import Piece

_LEAST_HEIGHT = 0.3  # of the typical spike
_DISTINCT = 1.5  # standard deviations of the background, for a channel to show a focus
_EXPLAINED = 0.6  # of the marks; with fewer, they are of several patients or foci
_BIASES, _USUAL_BIAS = (-4.0, -2.75, -1.75, -0.75, 0.25), -0.75
_ALIKE = 0.85  # the correlation of what is found with what was marked


def find_again(focus: Focus, reader: Reader, piece: Piece) -> Option:
    """Find a focus's complexes. The weight is negative if they are unlike its own."""
    x, sfreq = piece.trace, reader.spike.sfreq
    spikes, _, baseline = reader.spike.find_spikes(
        x, focus.sign, _LEAST_HEIGHT * focus.height
    )
    if len(spikes) == 0:
        return NOTHING
    waveforms, odds = _judge(focus, piece, spikes, sfreq)
    w = reader.waves(x, baseline, focus.sign * focus.wave)
    table, is_in = focus.complexes(spikes, odds, w, reader.wave.horizon, sfreq)
    if len(table) == 0:
        return NOTHING
    last = np.flatnonzero(is_in)[table[:, COUNT].astype(int).cumsum() - 1]
    found = _centred(waveforms[last].sum(axis=0) / len(last))
    own = _centred(focus.waveform)
    product = found @ own
    is_alike = 0.6 < product / (own @ own) < 1.6 and product > _ALIKE * np.sqrt(
        (found @ found) * (own @ own)
    )
    return Option(
        table, spikes[is_in, APEX], len(table) * (2 * is_alike - 1), focus.sign
    )


def _centred(x: np.ndarray) -> np.ndarray:
    return x - x.sum() / len(x)


def _judge(
    focus: Focus, piece: Piece, spikes: np.ndarray, sfreq: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the waveforms of spikes, and their log-odds."""
    waveforms = cut(piece.trace, spikes[:, APEX].copy(), TIMES * sfreq)
    waveforms *= focus.sign
    return waveforms, focus.log_odds(spikes, waveforms, sfreq, len(piece.trace) / sfreq)


class Calibration:
    """Sets a focus's bias for the F1 on the marks, and its tail for their index."""

    def __init__(self, focus: Focus, sfreq: float) -> None:
        self._focus, self._sfreq = focus, sfreq
        self._parts: list[tuple[np.ndarray, ...]] = []
        self._end = 0  # of the pieces so far, laid end to end

    def add(self, piece: Piece, spikes: np.ndarray, marks: np.ndarray) -> None:
        """Take a piece's spikes, and the marks of its core."""
        spikes = spikes[spikes[:, HEIGHT] >= _LEAST_HEIGHT * self._focus.height]
        odds = _judge(self._focus, piece, spikes, self._sfreq)[1]
        own = piece.owns(spikes[:, APEX])
        spikes[:, :HEIGHT] += self._end - piece.core[0]
        self._parts.append((spikes[own], odds[own], marks + self._end))
        self._end += piece.core[1] - piece.core[0]

    def finish(self) -> Focus:
        """Return the focus with both set."""
        spikes, odds, marks = map(np.concatenate, zip(*self._parts, strict=True))
        focus = self._focus
        sfreq = self._sfreq
        tail = (self._focus.tail or 0) * self._sfreq
        marks = marks[marks[:, 0] < marks[:, 1]] / sfreq
        tried = []
        for bias in _BIASES:
            table, limits, _ = join_volleys(spikes, odds + bias, self._end, sfreq)
            found = np.column_stack(
                [table[:, ONSET], end_at(table[:, OFFSET] + tail, limits, sfreq)]
            )
            # A few marks fit many biases, of which the usual one is then the best.
            doubt = abs(bias - _USUAL_BIAS) * 0.3 / (len(marks) + 1)
            tried.append(
                (event_f1_score([marks], [found / sfreq]) - doubt, bias, table, limits)
            )
        _, bias, table, limits = max(tried, key=lambda one: one[0])
        if len(table):
            tails = tail * np.linspace(0.85, 1.15, 7)
            ends = end_at(table[:, OFFSET] + tails[:, np.newaxis], limits, sfreq)
            tail = np.interp(
                np.diff(marks).sum() * sfreq,
                (ends - table[:, ONSET]).sum(axis=1),
                tails,
            )
        return replace(focus, bias=bias, tail=float(tail / sfreq))


def read_focus(given: Any) -> Focus:
    """Check the fields of a focus that come from a file."""
    sign, wave = (check_int(key, given[key], -1, 1) for key in ("sign", "wave"))
    waveform, weights = (np.array(given[k], float) for k in ("waveform", "weights"))
    is_whole = weights.shape == waveform.shape == TIMES.shape and np.ptp(waveform) > 0
    if not (sign * wave and is_whole and np.isfinite([weights, waveform]).all()):
        raise ValueError(
            f"a focus needs two polarities, and {len(TIMES)} numbers each as its "
            "waveform and its weights."
        )
    distance, height, tail = (
        check_positive(key, given[key]) for key in ("distance", "height", "tail")
    )
    return Focus(
        sign,
        wave,
        waveform,
        weights,
        distance,
        height,
        tail,
        check_real("bias", given["bias"], -100, 100),
        check_real("share", given["share"], 0, 1),
    )


def learn_focus(
    reader: Reader, samples: dict[int, Sample], signs: np.ndarray, waves: np.ndarray
) -> tuple[int, Focus] | None:
    """Return the channel that shows the marks best and its focus, if they are alike."""
    found = [
        (channel, focus)
        for channel, sample in samples.items()
        if (focus := _learn(reader, sample, int(signs[channel]), int(waves[channel])))
        and focus.share >= _EXPLAINED
        and focus.distance * focus.share >= _DISTINCT
    ]
    return max(found, key=lambda one: one[1].distance * one[1].share, default=None)


def _learn(reader: Reader, sample: Sample, sign: int, wave: int) -> Focus | None:
    """Draw a focus from the spike that ends each mark's volley."""
    x, sfreq = sample.piece.trace, reader.spike.sfreq
    spikes = reader.spike.find_spikes(x, sign, reader.upper / 2)[0]
    marks, chosen = [], []
    bounds = spikes[:, APEX].searchsorted(sample.spans).tolist()
    rows = spikes.tolist()
    for k, ((onset, offset), (i, end)) in enumerate(
        zip(sample.spans.tolist(), bounds, strict=True)
    ):
        # The tallest in the front of the mark, and then the last of its volley.
        front = [
            j for j in range(i, end) if rows[j][APEX] < offset - 0.4 * (offset - onset)
        ]
        if front:
            j = max(front, key=lambda j: rows[j][HEIGHT])
            tall = 0.55 * rows[j][HEIGHT]
            while (
                j + 1 < end
                and rows[j + 1][HEIGHT] > tall
                and rows[j + 1][ONSET] - rows[j][OFFSET] < 0.05 * sfreq
                and rows[j + 1][APEX] < offset - 0.15 * sfreq
            ):
                j += 1
            marks.append(k)
            chosen.append(j)
    if not chosen:
        return None
    waveforms = sign * cut(x, spikes[chosen, APEX], TIMES * sfreq)
    mean, count = waveforms.mean(axis=0), len(chosen)
    usual = variances(ordinary_waveforms(sample.around, sfreq, 200))
    # With continuous complexes, their residuals are the only background there is.
    white = whitening(
        ((count - 1) * variances(waveforms - mean) + 8 * usual) / (count + 7)
    )
    shapes, direction = waveforms @ white, mean @ white
    # Compare each with the mean of the others. With itself in that mean, a few marks
    # would always seem far from the background.
    others = count * direction - shapes if count > 1 else shapes
    apart = (shapes * others).sum(axis=1) / (np.linalg.norm(others, axis=1) + 1e-12)
    matches, distance = shapes @ direction, float(np.median(apart))
    size = np.median(matches)
    if not (size > 0 and distance > 0):
        return None
    tail = np.mean(sample.spans[marks, 1] - spikes[chosen, OFFSET]) / sfreq
    height = float(np.median(spikes[chosen, HEIGHT]))
    focus = Focus(
        sign,
        wave,
        mean,
        white @ direction / size,
        distance,
        height,
        max(0.08, float(tail)),
    )
    return replace(focus, share=np.sum(apart > 0.4 * distance) / len(sample.spans))
