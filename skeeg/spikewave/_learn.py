"""What the detector learns from marks: polarities, thresholds and a focus."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skeeg.spikewave._focus import Focus
from skeeg.spikewave._labels import Labels, Separation, background_troughs
from skeeg.spikewave._marked_focus import Calibration, learn_focus
from skeeg.spikewave._reader import Reader, rarity
from skeeg.spikewave._rules import APEX, HEIGHT
from skeeg.spikewave._traces import Traces

_ENOUGH_MARKS, _ENOUGH_SECONDS, _MOST_SECONDS = 300, 400, 3600  # to learn a focus from
_FAINTEST = 15.0  # µV; no threshold is learnt under it


class Learnt(NamedTuple):
    """None, or a polarity of 0, where the marks do not tell."""

    signs: np.ndarray
    waves: np.ndarray
    upper: float | None
    lower: float | None
    focus: tuple[int, Focus] | None  # with its channel


def learn(
    reader: Reader,
    traces: Traces,
    labels: Labels,
    given: tuple[int, int],
    with_focus: bool,
) -> Learnt:
    """Learn within the ``given`` polarities of spike and wave; 0 stands for both."""
    if with_focus:
        traces = _thinned(replace(traces, skips_dead=True), labels)
    traces = traces.in_memory()
    n_channels, samples = traces.rows[0].n_channels, labels.samples(traces)
    signs, waves = np.repeat(np.c_[list(given)], n_channels, axis=1)
    settled = list(samples)
    for channel, sample in samples.items() if 0 in given else ():
        options = list(reader.readings(sample.piece, *given))
        best, agree = sample.choose_polarity(
            options, [rarity(o.wave, 0.85) for o in options]
        )
        signs[channel], waves[channel] = best.sign, best.wave
        if not agree:  # as when they are of several patients
            settled.remove(channel)
    found = learn_focus(reader, samples, signs, waves) if with_focus else None
    calibration = found and Calibration(found[1], traces.sfreq)

    peaks, troughs = Separation(labels), np.zeros(2)
    for piece in traces:
        sign, marks = signs[piece.channel] or 1, labels.within(piece)
        spikes = reader.spike.find_spikes(piece.trace, sign, _FAINTEST)[0]
        peaks.add(piece, spikes[:, APEX], spikes[:, HEIGHT])
        troughs += background_troughs(piece.trace[slice(*piece.core)], marks, sign)
        if found and calibration and piece.channel == found[0]:
            calibration.add(piece, spikes, marks)
    is_open = ~np.isin(range(n_channels), settled)
    signs[is_open], waves[is_open] = given
    return Learnt(
        signs,
        waves,
        # About half of the background's peaks have no wave, and do no harm.
        peaks.level(_FAINTEST, weight=0.5),
        troughs[0] / troughs[1] if troughs[1] >= 20 else None,
        (found[0], calibration.finish()) if found and calibration else None,
    )


def _thinned(traces: Traces, labels: Labels) -> Traces:
    """If marks are plentiful, keep a sample of the pieces, from full to empty."""
    pieces = [
        (row, span) for row in range(len(traces.rows)) for span in traces.pieces_of(row)
    ]
    seconds = sum(stop - start for _, (start, stop) in pieces) / traces.sfreq
    every = min(len(labels.spans) / _ENOUGH_MARKS, seconds / _ENOUGH_SECONDS)
    every = int(max(every, seconds / _MOST_SECONDS))
    if every < 2:
        return traces
    counts = [np.ptp(labels.of(row)[:, 0].searchsorted(span)) for row, span in pieces]
    kept: dict[int, list[tuple[int, int]]] = {}
    for k in np.sort(np.argsort(counts, kind="stable")[::-every]).tolist():
        kept.setdefault(pieces[k][0], []).append(pieces[k][1])
    return traces.only(kept)
