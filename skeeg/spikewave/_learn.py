"""What the detector learns from marks: polarities, thresholds and a focus."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skeeg.spikewave._complex_finder import ComplexFinder, wave_prior
from skeeg.spikewave._focus import Focus
from skeeg.spikewave._labels import Labels, ThresholdFinder, background_troughs
from skeeg.spikewave._marked_filter import FilteredTraces, learn_filter
from skeeg.spikewave._marked_focus import Calibration, learn_focus
from skeeg.spikewave._rules import APEX, HEIGHT
from skeeg.spikewave._scalp_rows import ScalpRow
from skeeg.spikewave._traces import Traces

_ENOUGH_MARKS, _ENOUGH_SECONDS, _MAX_SECONDS = 300, 400, 3600  # to learn a focus from
_MIN_THRESHOLD = 15.0  # µV; the lowest threshold that can be learnt


class LearntParameters(NamedTuple):
    """What the marks determine. The rest is None, or 0 for a polarity."""

    signs: np.ndarray
    waves: np.ndarray
    upper: float | None
    lower: float | None
    focus: tuple[int, Focus] | None  # with its channel
    spatial_filter: np.ndarray | None = None  # that shows the focus in its place


def learn(
    finder: ComplexFinder,
    traces: Traces,
    labels: Labels,
    given: tuple[int, int],
    with_focus: bool,
) -> LearntParameters:
    """Learn within the ``given`` polarities of spike and wave; 0 stands for both."""
    if not with_focus:
        return _learn_channels(finder, traces.in_memory(), labels, given, False)
    traces = _subsample(replace(traces, skips_dead=True), labels).in_memory()
    learnt = _learn_channels(finder, traces, labels, given, True)
    scalps = (ScalpRow.of(traces, row) for row in labels.rows)
    scalp = next(filter(None, scalps), None)
    if scalp and (found := learn_filter(traces, labels, list(scalp.places))):
        channel, weights = found
        filtered = FilteredTraces.of(traces, weights).in_memory()
        focus = _learn_channels(finder, filtered, labels, given, True).focus
        if focus and not (learnt.focus and learnt.focus[1].clarity > focus[1].clarity):
            return learnt._replace(focus=(channel, focus[1]), spatial_filter=weights)
    return learnt


def _learn_channels(
    finder: ComplexFinder,
    traces: Traces,
    labels: Labels,
    given: tuple[int, int],
    with_focus: bool,
) -> LearntParameters:
    n_channels, samples = traces.rows[0].n_channels, labels.samples(traces)
    signs, waves = np.repeat(np.c_[list(given)], n_channels, axis=1)
    settled = list(samples)
    for channel, sample in samples.items() if 0 in given else ():
        detections = list(finder.detect(sample.piece, *given))
        best, agree = sample.choose_polarity(
            detections, [wave_prior(d.wave, 0.85) for d in detections]
        )
        signs[channel], waves[channel] = best.sign, best.wave
        if not agree:  # as when they are of several patients
            settled.remove(channel)
    focus = learn_focus(finder, samples, signs, waves) if with_focus else None
    calibration = focus and Calibration(focus[1], traces.sfreq)

    peaks, troughs = ThresholdFinder(labels), np.zeros(2)
    for piece in traces:
        sign, marks = signs[piece.channel] or 1, labels.within(piece)
        spikes = finder.spike.find_spikes(piece.trace, sign, _MIN_THRESHOLD)[0]
        peaks.add(piece, spikes[:, APEX], spikes[:, HEIGHT])
        troughs += background_troughs(piece.trace[slice(*piece.core)], marks, sign)
        if focus and calibration and piece.channel == focus[0]:
            calibration.add(piece, spikes, marks)
    is_unsettled = ~np.isin(range(n_channels), settled)
    signs[is_unsettled], waves[is_unsettled] = given
    return LearntParameters(
        signs,
        waves,
        # About half of the background's peaks have no wave, so cannot be false alarms.
        peaks.threshold(_MIN_THRESHOLD, weight=0.5),
        troughs[0] / troughs[1] if troughs[1] >= 20 else None,
        (focus[0], calibration.finish()) if focus and calibration else None,
    )


def _subsample(traces: Traces, labels: Labels) -> Traces:
    """If marks are plentiful, subsample the pieces, stratified by their marks."""
    pieces = [
        (row, span) for row in range(len(traces.rows)) for span in traces.pieces_of(row)
    ]
    seconds = sum(stop - start for _, (start, stop) in pieces) / traces.sfreq
    step = min(len(labels.spans) / _ENOUGH_MARKS, seconds / _ENOUGH_SECONDS)
    step = int(max(step, seconds / _MAX_SECONDS))
    if step < 2:
        return traces
    counts = [np.ptp(labels.of(row)[:, 0].searchsorted(span)) for row, span in pieces]
    kept: dict[int, list[tuple[int, int]]] = {}
    for k in np.sort(np.argsort(counts, kind="stable")[::-step]).tolist():
        kept.setdefault(pieces[k][0], []).append(pieces[k][1])
    return traces.only(kept)
