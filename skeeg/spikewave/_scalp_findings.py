"""What is kept of a piece of scalp EEG, until the whole row can be weighed."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from skeeg.spikewave._background import cut_waveforms
from skeeg.spikewave._found import WAVEFORM_TIMES, PieceResult
from skeeg.spikewave._judged_piece import JudgedPiece
from skeeg.spikewave._layout import Layout, unit_length
from skeeg.spikewave._rules import HEIGHT
from skeeg.spikewave._scalp_search import PieceFocus, ScalpSearch
from skeeg.spikewave._screen import ScalpPiece
from skeeg.spikewave._traces import Piece

_MIN_LOG_ODDS = -5.0  # under this, nothing else in the row can make a candidate count


class Finding(NamedTuple):
    """A focus in one piece. Its fields are in the derivations of the whole row."""

    part: PieceResult
    log_odds: float
    field: np.ndarray  # at the apex of its spikes, of unit length
    amplitudes: np.ndarray  # over the whole spike, likewise
    is_marked: bool


class LoneCandidates(NamedTuple):
    """Candidates that no focus explains, in order, and timed from the row's start."""

    log_odds: np.ndarray
    apices: np.ndarray
    complexes: np.ndarray
    spike_ends: np.ndarray
    fields: np.ndarray
    amplitudes: np.ndarray
    waveforms: np.ndarray  # at the peak electrode; empty rows without the details

    def take(self, index: np.ndarray) -> "LoneCandidates":
        """Keep some of them."""
        return LoneCandidates(*(values[index] for values in self))


class PieceFindings(NamedTuple):
    """All that was found in a piece's core."""

    foci: list[Finding]
    lone: LoneCandidates
    runs: (
        np.ndarray
    )  # spans, timed from the row's start; they may reach beyond the core


def search_piece(
    search: ScalpSearch,
    scalp: ScalpPiece,
    marked: Piece | None,
    layout: Layout,
    in_detail: bool,
) -> PieceFindings:
    """Search a piece. ``layout`` also has the derivations that the piece has lost."""
    judged = search.judge(scalp)
    runs = judged.follow_runs() + scalp.piece.start
    foci = [
        _keep_focus(judged, f, layout, in_detail)
        for f in search.find_foci(judged, marked)
    ]
    return PieceFindings(
        foci, _keep_lone(judged, search.signs, layout, in_detail), runs
    )


def _keep_focus(
    judged: JudgedPiece, focus: PieceFocus, layout: Layout, in_detail: bool
) -> Finding:
    scalp, candidate, discharges = judged.scalp, focus.candidate, judged.discharges
    piece, shown = scalp.piece, None
    if in_detail:
        piece = scalp.through(scalp.layout.peak_weights(focus.field))
        shown = WAVEFORM_TIMES * scalp.sfreq
    inside = judged.inside(candidate.complexes)
    amplitudes = expit(judged.log_odds[inside]) @ discharges.amplitudes[inside]
    amplitudes = amplitudes if amplitudes.any() else np.abs(focus.field)
    return Finding(
        PieceResult.crop(piece, candidate, shown),
        focus.log_odds,
        _all_fields(candidate.sign * focus.field, scalp.layout, layout),
        _all_amplitudes(amplitudes, scalp.layout, layout),
        focus.is_marked,
    )


def _keep_lone(
    judged: JudgedPiece, sign: int, layout: Layout, in_detail: bool
) -> LoneCandidates:
    scalp, found = judged.scalp, judged.discharges
    is_kept = (judged.log_odds > _MIN_LOG_ODDS) & ~judged.is_explained
    is_kept &= sign * scalp.layout.peaks(found.fields)[1] >= 0
    kept = np.flatnonzero(is_kept)
    kept = kept[scalp.piece.in_core(found.apices[kept])]
    waveforms = np.empty(
        (len(kept), len(WAVEFORM_TIMES) if in_detail else 0), np.float32
    )
    if in_detail:
        weights = scalp.layout.peak_weights(found.fields[kept])
        shown = WAVEFORM_TIMES * scalp.sfreq
        waveforms[:] = sum(
            w[:, np.newaxis] * cut_waveforms(trace, found.apices[kept], shown)
            for w, trace in zip(weights.T, scalp.traces, strict=True)
        )
    complexes, start = found.complexes[kept], scalp.piece.start
    complexes[:, :HEIGHT] += start
    return LoneCandidates(
        judged.log_odds[kept],
        found.apices[kept] + start,
        complexes,
        found.spike_ends[kept] + start,
        _all_fields(found.fields[kept], scalp.layout, layout),
        _all_amplitudes(found.amplitudes[kept], scalp.layout, layout),
        waveforms,
    )


def _all_fields(fields: np.ndarray, seen: Layout, layout: Layout) -> np.ndarray:
    """Interpolate fields over the lost derivations."""
    return unit_length(seen.potentials(fields) @ layout.montage.T)


def _all_amplitudes(amplitudes: np.ndarray, seen: Layout, layout: Layout) -> np.ndarray:
    """Give the lost derivations the median amplitude."""
    filled = np.median(amplitudes, axis=-1, keepdims=True).repeat(len(layout.names), -1)
    filled[..., list(map(layout.names.index, seen.names))] = amplitudes
    return unit_length(filled)
