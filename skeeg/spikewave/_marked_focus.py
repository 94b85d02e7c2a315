"""Learning a focus from marked complexes, and matching it in new EEG."""

from dataclasses import replace
from typing import Any

import numpy as np

from skeeg._core import check_int, check_positive, check_real
from skeeg.metrics import event_f1_score
from skeeg.spikewave._background import (
    TIMES,
    background_waveforms,
    cut_waveforms,
    dct_variances,
    whitening_matrix,
)
from skeeg.spikewave._complex_finder import ComplexFinder
from skeeg.spikewave._focus import Focus, snap_ends
from skeeg.spikewave._labels import Sample
from skeeg.spikewave._rules import (
    APEX,
    COUNT,
    HEIGHT,
    NO_COMPLEXES,
    OFFSET,
    ONSET,
    PolarityCandidate,
    join_bursts,
)
from skeeg.spikewave._traces import Piece

_MIN_HEIGHT = 0.3  # of the typical spike
_MIN_DISTANCE = 1.5  # from the background, in standard deviations
_MIN_EXPLAINED = 0.6  # of the marks; less suggests several patients or foci
_BIASES, _DEFAULT_BIAS = (-4.0, -2.75, -1.75, -0.75, 0.25), -0.75
_MIN_CORRELATION = 0.85  # between the mean found and the mean marked waveform


def match_focus(focus: Focus, finder: ComplexFinder, piece: Piece) -> PolarityCandidate:
    """Find a focus's complexes. Their weight is negative if their mean is unlike it."""
    x, sfreq = piece.trace, finder.spike.sfreq
    spikes, _, baseline = finder.spike.find_spikes(
        x, focus.sign, _MIN_HEIGHT * focus.height
    )
    if len(spikes) == 0:
        return NO_COMPLEXES
    waveforms, odds = _score_spikes(focus, piece, spikes, sfreq)
    w = finder.waves(x, baseline, focus.sign * focus.wave)
    table, is_member = focus.complexes(spikes, odds, w, finder.wave.horizon, sfreq)
    if len(table) == 0:
        return NO_COMPLEXES
    last = np.flatnonzero(is_member)[table[:, COUNT].astype(int).cumsum() - 1]
    mean = _centred(waveforms[last].sum(axis=0) / len(last))
    template = _centred(focus.waveform)
    product = mean @ template
    power = template @ template
    is_alike = 0.6 < product / power < 1.6 and (
        product > _MIN_CORRELATION * np.sqrt((mean @ mean) * power)
    )
    return PolarityCandidate(
        table, spikes[is_member, APEX], len(table) * (2 * is_alike - 1), focus.sign
    )


def _centred(x: np.ndarray) -> np.ndarray:
    return x - x.sum() / len(x)


def _score_spikes(
    focus: Focus, piece: Piece, spikes: np.ndarray, sfreq: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the waveforms of spikes, and their log-odds."""
    waveforms = cut_waveforms(piece.trace, spikes[:, APEX].copy(), TIMES * sfreq)
    waveforms *= focus.sign
    return waveforms, focus.log_odds(spikes, waveforms, sfreq, len(piece.trace) / sfreq)


class Calibration:
    """Tunes a focus's bias for the F1 on the marks, and its tail for their index."""

    def __init__(self, focus: Focus, sfreq: float) -> None:
        self._focus, self._sfreq = focus, sfreq
        self._parts: list[tuple[np.ndarray, ...]] = []
        self._end = 0  # of the pieces so far, laid end to end

    def add(self, piece: Piece, spikes: np.ndarray, marks: np.ndarray) -> None:
        """Take a piece's spikes, and the marks of its core."""
        spikes = spikes[spikes[:, HEIGHT] >= _MIN_HEIGHT * self._focus.height]
        odds = _score_spikes(self._focus, piece, spikes, self._sfreq)[1]
        core = piece.in_core(spikes[:, APEX])
        spikes[:, :HEIGHT] += self._end - piece.core[0]
        self._parts.append((spikes[core], odds[core], marks + self._end))
        self._end += piece.core[1] - piece.core[0]

    def finish(self) -> Focus:
        """Return the focus with its tuned bias and tail."""
        spikes, odds, marks = map(np.concatenate, zip(*self._parts, strict=True))
        focus = self._focus
        sfreq = self._sfreq
        tail = (self._focus.tail or 0) * self._sfreq
        marks = marks[marks[:, 0] < marks[:, 1]] / sfreq
        trials = []
        for bias in _BIASES:
            table, limits, _ = join_bursts(spikes, odds + bias, self._end, sfreq)
            found = np.column_stack(
                [table[:, ONSET], snap_ends(table[:, OFFSET] + tail, limits, sfreq)]
            )
            # Many biases fit a few marks equally well, so shrink towards the default.
            penalty = abs(bias - _DEFAULT_BIAS) * 0.3 / (len(marks) + 1)
            f1 = event_f1_score([marks], [found / sfreq])
            trials.append((f1 - penalty, bias, table, limits))
        _, bias, table, limits = max(trials, key=lambda trial: trial[0])
        if len(table):
            tails = tail * np.linspace(0.85, 1.15, 7)
            ends = snap_ends(table[:, OFFSET] + tails[:, np.newaxis], limits, sfreq)
            tail = np.interp(
                np.diff(marks).sum() * sfreq,
                (ends - table[:, ONSET]).sum(axis=1),
                tails,
            )
        return replace(focus, bias=bias, tail=float(tail / sfreq))


def read_focus(record: dict[str, Any]) -> Focus:
    """Check the fields of a focus that come from a file."""
    sign, wave = (check_int(key, record[key], -1, 1) for key in ("sign", "wave"))
    waveform, weights = (np.array(record[k], float) for k in ("waveform", "weights"))
    is_valid = weights.shape == waveform.shape == TIMES.shape and np.ptp(waveform) > 0
    if not (sign * wave and is_valid and np.isfinite([weights, waveform]).all()):
        raise ValueError(
            f"a focus needs two polarities, and {len(TIMES)} numbers each as its "
            "waveform and its weights."
        )
    distance, height, tail = (
        check_positive(key, record[key]) for key in ("distance", "height", "tail")
    )
    return Focus(
        sign,
        wave,
        waveform,
        weights,
        distance,
        height,
        tail,
        check_real("bias", record["bias"], -100, 100),
        check_real("share", record["share"], 0, 1),
    )


def learn_focus(
    finder: ComplexFinder,
    samples: dict[int, Sample],
    signs: np.ndarray,
    waves: np.ndarray,
) -> tuple[int, Focus] | None:
    """Return the channel that shows the marks best and its focus, if they are alike."""
    found = [
        (i, focus)
        for i, sample in samples.items()
        if (focus := _estimate(finder, sample, int(signs[i]), int(waves[i])))
        and focus.share >= _MIN_EXPLAINED
        and focus.clarity >= _MIN_DISTANCE
    ]
    return max(found, key=lambda pair: pair[1].clarity, default=None)


def _estimate(
    finder: ComplexFinder, sample: Sample, sign: int, wave: int
) -> Focus | None:
    """Estimate a focus from the last spike of each mark's burst."""
    x, sfreq = sample.piece.trace, finder.spike.sfreq
    spikes = finder.spike.find_spikes(x, sign, finder.upper / 2)[0]
    marks, chosen = [], []
    bounds = spikes[:, APEX].searchsorted(sample.spans).tolist()
    rows = spikes.tolist()
    for k, ((onset, offset), (i, end)) in enumerate(
        zip(sample.spans.tolist(), bounds, strict=True)
    ):
        # Take the tallest spike early in the mark, then the last of its burst.
        early = [
            j for j in range(i, end) if rows[j][APEX] < offset - 0.4 * (offset - onset)
        ]
        if early:
            j = max(early, key=lambda j: rows[j][HEIGHT])
            min_height = 0.55 * rows[j][HEIGHT]
            while (
                j + 1 < end
                and rows[j + 1][HEIGHT] > min_height
                and rows[j + 1][ONSET] - rows[j][OFFSET] < 0.05 * sfreq
                and rows[j + 1][APEX] < offset - 0.15 * sfreq
            ):
                j += 1
            marks.append(k)
            chosen.append(j)
    if not chosen:
        return None
    waveforms = sign * cut_waveforms(x, spikes[chosen, APEX], TIMES * sfreq)
    mean, count = waveforms.mean(axis=0), len(chosen)
    background = dct_variances(background_waveforms(sample.around, sfreq, 200))
    # With continuous complexes, their residuals are the only background there is.
    whitener = whitening_matrix(
        ((count - 1) * dct_variances(waveforms - mean) + 8 * background) / (count + 7)
    )
    whitened, direction = waveforms @ whitener, mean @ whitener
    # Compare each with the mean of the others. With itself in that mean, a few marks
    # would always seem far from the background.
    others = count * direction - whitened if count > 1 else whitened
    norms = np.linalg.norm(others, axis=1) + 1e-12
    distances = (whitened * others).sum(axis=1) / norms
    matches, distance = whitened @ direction, float(np.median(distances))
    scale = np.median(matches)
    if not (scale > 0 and distance > 0):
        return None
    tail = np.mean(sample.spans[marks, 1] - spikes[chosen, OFFSET]) / sfreq
    height = float(np.median(spikes[chosen, HEIGHT]))
    focus = Focus(
        sign,
        wave,
        mean,
        whitener @ direction / scale,
        distance,
        height,
        max(0.08, float(tail)),
    )
    return replace(focus, share=np.sum(distances > 0.4 * distance) / len(sample.spans))
