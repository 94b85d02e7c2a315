"""Searching a piece of scalp EEG for foci, and for discharges that stand alone.

Candidates with one field give a spatial filter. What comes through it is searched like
a channel, and judged by its waveforms and that field together.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from skeeg.spikewave._complex_finder import ComplexFinder, wave_prior
from skeeg.spikewave._discharges import measure_discharges
from skeeg.spikewave._focus import Focus
from skeeg.spikewave._focus_classifier import (
    Hypothesis,
    choose_hypothesis,
    find_hypotheses,
)
from skeeg.spikewave._found import is_synchronous
from skeeg.spikewave._judged_piece import JudgedPiece, group_fields
from skeeg.spikewave._layout import unit_length
from skeeg.spikewave._marked_focus import match_focus
from skeeg.spikewave._model import Weights
from skeeg.spikewave._rules import ONSET, PolarityCandidate
from skeeg.spikewave._screen import ScalpPiece
from skeeg.spikewave._series import measure_filtered, measure_series
from skeeg.spikewave._traces import Piece

# These are set by hand.
# Most training recordings hold a focus, and most EEG does not. A false one costs much.
_PRIOR = -1.0  # log-odds
# The evidence from which a field is a slope or one electrode's, a series is regular,
# and a wave is present.
_SLOPE, _ONE_ELECTRODE, _REGULAR, _WAVE, _WAVE_SIZE = 0.7, 0.98, 0.2, -1.2, 0.3
_CERTAIN = 10.0  # the log-odds of a focus that matches the marks
_LIKELY = 1.0  # the log-odds from which a focus explains the candidates that it covers


class PieceFocus(NamedTuple):
    """A focus in one piece."""

    candidate: PolarityCandidate  # with heights at the peak electrode
    log_odds: float
    field: np.ndarray  # 1 at the peak electrode, whichever way the spikes point
    is_marked: bool = False


class Trial(NamedTuple):
    """A field that may be a focus's, and what its spatial filter shows."""

    field: np.ndarray
    hypotheses: list[Hypothesis]  # with the evidence of the field too


def _is_artifact(evidence: dict[str, float]) -> bool:
    """Whether spikes with next to no wave have the heart's field, or one electrode's.

    Both come every second, and a spatial filter uncovers even a heartbeat that is too
    faint to be seen. So this is a rule, and not left to the weights.
    """
    has_wave = evidence["wave"] > _WAVE or abs(evidence["wave's size"]) > _WAVE_SIZE
    is_bare = evidence["heartbeat"] > _REGULAR or not has_wave
    return is_bare and (
        evidence["field gradient"] > _SLOPE
        or evidence["field one electrode"] > _ONE_ELECTRODE
    )


@dataclass(frozen=True)
class ScalpSearch:
    """Searches pieces with a detector's morphology and polarities."""

    finder: ComplexFinder
    excerpt_finder: ComplexFinder  # the same, at the rate of the candidates' excerpts
    weights: Weights
    signs: int = 0  # at the peak electrode; 0 stands for both
    waves: int = 0
    marked: Focus | None = None

    def judge(self, scalp: ScalpPiece) -> JudgedPiece:
        """Screen a piece, and judge each candidate on its own."""
        discharges = measure_discharges(scalp, scalp.screen(), self.excerpt_finder)
        log_odds = self.weights["candidate"](discharges.evidence)
        return JudgedPiece(scalp, discharges, log_odds)

    def trials(self, judged: JudgedPiece) -> Iterator[Trial]:
        """Look through the spatial filter of each field that is worth it."""
        for field in judged.fields():
            scalp, found = judged.scalp, []
            weights = scalp.spatial_filter(field)
            piece = scalp.through(weights)
            for sign in judged.likely_signs(field, self.signs):
                waves = list(find_hypotheses(self.finder, piece, sign, self.waves))
                if waves:
                    best = max(
                        waves, key=lambda h: h.support * wave_prior(h.focus.wave)
                    )
                    best.evidence.update(
                        judged.field_evidence(field, sign)
                        | measure_series(scalp, field, best)
                        | measure_filtered(scalp, sign * weights)
                    )
                    found.append(best)
            yield Trial(field, found)

    def find_foci(
        self, judged: JudgedPiece, marked: Piece | None = None
    ) -> list[PieceFocus]:
        """Find the marked focus, if ``marked`` is its trace, and then any others."""
        matched, foci, onsets = self._match_marks(judged.scalp, marked), [], np.empty(0)
        alike = [focus for focus in matched if focus.candidate.weight > 0]
        for focus in alike:
            judged.close(focus.field)
        for focus in chain(alike, self._judge_trials(judged)):
            complexes = focus.candidate.complexes
            # A spike's trough may have a field of its own, but is no second focus.
            is_known = is_synchronous(complexes[:, ONSET], onsets, judged.scalp.sfreq)
            if 2 * is_known.sum() < len(complexes):
                foci.append(focus)
                if focus.log_odds > _LIKELY:
                    judged.explain(complexes)
                    onsets = np.sort(np.r_[onsets, complexes[:, ONSET]])
        # Poor matches count only where nothing explains the piece better.
        return foci if any(focus.log_odds > 0 for focus in foci) else foci + matched

    def _match_marks(self, scalp: ScalpPiece, piece: Piece | None) -> list[PieceFocus]:
        """Find the marked waveform, and split it by field: marks may be of two foci."""
        if self.marked is None or piece is None:
            return []
        found, foci = match_focus(self.marked, self.finder, piece), []
        complex_of = found.complexes[:, ONSET].searchsorted(found.apices, "right") - 1
        fields = np.zeros((len(found.complexes), len(scalp.traces)))
        np.add.at(fields, complex_of, scalp.fields_at(found.apices))
        groups = group_fields(unit_length(fields @ scalp.whitener))
        for group in np.unique(groups):
            is_own = groups == group
            field = fields[is_own].sum(axis=0)
            if potential := scalp.layout.locate(field).potential:
                own = found.complexes[is_own], found.apices[is_own[complex_of]]
                candidate = PolarityCandidate(
                    *own, found.weight, int(np.sign(potential))
                )
                foci.append(PieceFocus(candidate, _CERTAIN, field / potential, True))
        return foci

    def _judge_trials(self, judged: JudgedPiece) -> Iterator[PieceFocus]:
        for field, hypotheses in self.trials(judged):
            scored = [
                (h, float(self.weights["focus"](h.evidence)) + _PRIOR)
                for h in hypotheses
                if not _is_artifact(h.evidence)
            ]
            score_spikes = partial(self._score_spikes, judged, field)
            yield PieceFocus(*choose_hypothesis(scored, score_spikes), field)

    def _score_spikes(
        self,
        judged: JudgedPiece,
        field: np.ndarray,
        hypothesis: Hypothesis,
    ) -> np.ndarray:
        return self.weights["spike"](judged.spike_evidence(field, hypothesis))
