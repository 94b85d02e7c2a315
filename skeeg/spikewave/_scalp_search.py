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
from scipy.special import expit

from skeeg._core import merge_spans, overlap
from skeeg.spikewave._complex_finder import ComplexFinder, polarities, wave_prior
from skeeg.spikewave._discharges import Discharges, measure_discharges
from skeeg.spikewave._focus import Focus
from skeeg.spikewave._focus_classifier import (
    Hypothesis,
    choose_hypothesis,
    find_hypotheses,
)
from skeeg.spikewave._found import is_synchronous
from skeeg.spikewave._layout import unit_length
from skeeg.spikewave._marked_focus import match_focus
from skeeg.spikewave._model import Weights
from skeeg.spikewave._rules import APEX, HEIGHT, ONSET, PolarityCandidate
from skeeg.spikewave._runs import find_runs
from skeeg.spikewave._screen import ScalpPiece
from skeeg.spikewave._series import measure_filtered, measure_series
from skeeg.spikewave._traces import Piece

# These are set by hand, on the design patients of benchmarks/training/spikewave.py.
_MAX_FIELDS = 4  # that are tried in a piece
_MIN_PROBA = 0.01  # of a candidate that takes part
_MAX_CLUSTERED = 600
_MIN_MASS = 0.2  # the sum of the probabilities that makes a field worth trying
_MIN_MEMBERS = 4  # with fewer, the candidates are left to stand alone
_MIN_SHARE = 0.3  # of that sum, for its weaker polarity to be tried too
_MIN_COSINE = 0.75  # between the whitened fields of one focus
_MIN_DOMINANCE = 0.4  # the share of the power that makes a field worth trying
_SAME_TRIAL = 0.9  # the cosine from which two fields give the same trace
_SAME_SPIKE = 0.025  # seconds between a candidate and a spike's apex
_OF_THE_FOCUS = (
    "distance",
    "rate",
    "candidate rate",
    "median candidate",
    "one field",
    "wave's constancy",
    "spread of heights",
)  # the evidence of a focus that also bears on each of its spikes
_UNSCREENED = -8.0  # the log-odds of a spike that is no candidate
_CERTAIN = 10.0  # the log-odds of a focus that matches the marks
_LIKELY = (
    1.0  # the log-odds from which a focus explains the candidates in its complexes
)


class PieceFocus(NamedTuple):
    """A focus in one piece."""

    candidate: PolarityCandidate  # with heights at the peak electrode
    log_odds: float
    field: np.ndarray  # 1 at the peak electrode, whichever way the spikes point
    is_marked: bool = False


class Trial(NamedTuple):
    """A field that several candidates share, and what its spatial filter shows."""

    field: np.ndarray
    hypotheses: list[Hypothesis]  # with the evidence of the field too


class JudgedPiece:
    """A piece's candidates, each with the log-odds that its own evidence gives."""

    def __init__(
        self, scalp: ScalpPiece, discharges: Discharges, log_odds: np.ndarray
    ) -> None:
        self.scalp, self.discharges, self.log_odds = scalp, discharges, log_odds
        self._units = unit_length(discharges.fields @ scalp.whitener)
        self.is_open = log_odds > np.log(_MIN_PROBA)  # not yet part of a field
        self.is_explained = np.zeros(len(log_odds), bool)  # by a focus's complexes

    def follow_runs(self) -> np.ndarray:
        """Return the spans of runs, and trust the candidates that keep their rhythm."""
        apices = self.discharges.apices
        runs = find_runs(self.scalp, apices[self.log_odds > 0])
        if runs:
            starts = np.concatenate([cycles[:-1] for cycles in runs])
            is_on_time = is_synchronous(apices, np.sort(starts), self.scalp.sfreq)
            self.log_odds[is_on_time] = np.maximum(self.log_odds[is_on_time], _LIKELY)
        return np.reshape([cycles[[0, -1]] for cycles in runs], (-1, 2))

    def fields(self) -> Iterator[np.ndarray]:
        """Yield the fields that are worth a search, each scaled to 1 at its peak."""
        scalp, tried = self.scalp, []
        while len(tried) < _MAX_FIELDS and (field := self._next_field()) is not None:
            tried.append(unit_length(field @ scalp.whitener))
            yield field
        # Continuous complexes are their own background, and may leave no candidate. But
        # then their waves hold much of the power.
        powers, components = np.linalg.eigh(scalp.slow_covariance)
        field = components[:, -1]
        unit = unit_length(field @ scalp.whitener)
        if (
            powers[-1] > _MIN_DOMINANCE * powers.sum()
            and all(abs(unit @ other) < _SAME_TRIAL for other in tried)
            and not self.is_explained[self.members(field) | self.members(-field)].any()
        ):
            yield field / scalp.layout.locate(field).potential

    def _next_field(self) -> np.ndarray | None:
        """Return the field that most of the open candidates share, and close those."""
        open_ = np.flatnonzero(self.is_open)
        open_ = open_[np.argsort(-self.log_odds[open_])[:_MAX_CLUSTERED]]
        units, proba = self._units[open_], expit(self.log_odds[open_])
        is_alike = np.abs(units @ units.T) > _MIN_COSINE
        masses = is_alike @ proba * (is_alike.sum(axis=1) >= _MIN_MEMBERS)
        if not masses.max(initial=0) > _MIN_MASS:
            return None
        centre = units[masses.argmax()]
        self.is_open[open_[masses.argmax()]] = False
        for _ in range(3):
            cosines = units @ centre
            weights = proba * cosines * (np.abs(cosines) > _MIN_COSINE)
            centre = unit_length(weights @ units)
        field = np.linalg.solve(self.scalp.whitener, centre)
        self.close(field)
        return field / self.scalp.layout.locate(field).potential

    def close(self, field: np.ndarray) -> None:
        """Take the candidates with this field out of the clustering."""
        self.is_open &= np.abs(self._cosines(field)) < _MIN_COSINE

    def members(self, field: np.ndarray) -> np.ndarray:
        """Mark the candidates that have this field, the same way up."""
        return self._cosines(field) > _MIN_COSINE

    def likely_signs(self, field: np.ndarray, signs: int) -> list[int]:
        """List the polarities, among ``signs``, in which candidates have this field."""
        masses = {
            s: expit(self.log_odds[self.members(s * field)]).sum() for s in (1, -1)
        }
        least = _MIN_SHARE * max(masses.values())
        return [sign for sign in polarities(signs) if masses[sign] >= least]

    def inside(self, complexes: np.ndarray) -> np.ndarray:
        """Mark the candidates that lie in these complexes."""
        moments = np.add.outer(self.discharges.apices, [-0.5, 0.5])
        return overlap(moments, merge_spans(complexes[:, :HEIGHT])) > 0

    def explain(self, complexes: np.ndarray) -> None:
        """Set aside the candidates that lie in these complexes."""
        self.is_explained |= self.inside(complexes)
        self.is_open &= ~self.is_explained

    def field_evidence(self, field: np.ndarray, sign: int) -> dict[str, float]:
        """Describe a field, and the candidates that have it."""
        members = np.sort(self.log_odds[self.members(sign * field)])[::-1]
        mass = expit(members).sum()
        ranked = np.r_[members, [_UNSCREENED] * 3]
        measures = self.scalp.layout.measure(field[np.newaxis])
        return {f"field {name}": value[0] for name, value in measures.items()} | {
            "best candidate": ranked[0],
            "third candidate": ranked[2],
            "median candidate": ranked[len(members) // 2],
            "likely candidates": np.log(mass + 0.05),
            "candidate rate": np.log((len(members) + 0.5) / self.scalp.seconds),
            "share of the likely": mass / (expit(self.log_odds).sum() + 0.05),
        }

    def spike_evidence(
        self, field: np.ndarray, hypothesis: Hypothesis
    ) -> dict[str, np.ndarray]:
        """Compare each spike of a focus with its waveform and its field."""
        scalp, spikes = self.scalp, hypothesis.spikes
        at = spikes.table[:, APEX]
        whitened = scalp.fields_at(at) @ scalp.whitener
        along = spikes.sign * whitened @ unit_length(field @ scalp.whitener)
        across = (np.square(whitened).sum(axis=1) - along**2) / len(field)
        apices = np.r_[self.discharges.apices, np.inf]
        nearest = apices.searchsorted(at - _SAME_SPIKE * scalp.sfreq)
        is_screened = apices[nearest] <= at + _SAME_SPIKE * scalp.sfreq
        return {
            "waveform": hypothesis.spike_log_odds(),
            "along the field": np.arcsinh(along),
            "across the field": 0.5 * np.log(across.clip(1e-3)),
            "alone": np.where(
                is_screened, np.r_[self.log_odds, 0][nearest], _UNSCREENED
            ),
            "height": np.log(spikes.table[:, HEIGHT] / hypothesis.focus.height),
            "contrast": np.log(spikes.contrast),
            **{name: np.asarray(hypothesis.evidence[name]) for name in _OF_THE_FOCUS},
        }

    def _cosines(self, field: np.ndarray) -> np.ndarray:
        return self._units @ unit_length(field @ self.scalp.whitener)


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
        """Look through the spatial filter of each field that candidates share."""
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
        is_alike = matched is not None and matched.candidate.weight > 0
        if matched and is_alike:
            judged.close(matched.field)
        for focus in chain(
            [matched] if matched and is_alike else [], self._judge_trials(judged)
        ):
            complexes = focus.candidate.complexes
            # A spike's trough may have a field of its own, but is no second focus.
            is_known = is_synchronous(complexes[:, ONSET], onsets, judged.scalp.sfreq)
            if 2 * is_known.sum() < len(complexes):
                foci.append(focus)
                if focus.log_odds > _LIKELY:
                    judged.explain(complexes)
                    onsets = np.sort(np.r_[onsets, complexes[:, ONSET]])
        # Poor matches count only where nothing explains the piece better.
        if matched and not any(focus.log_odds > 0 for focus in foci):
            foci.append(matched)
        return foci

    def _match_marks(self, scalp: ScalpPiece, piece: Piece | None) -> PieceFocus | None:
        if self.marked is None or piece is None:
            return None
        candidate = match_focus(self.marked, self.finder, piece)
        field = scalp.fields_at(candidate.apices).sum(axis=0)
        if not (potential := scalp.layout.locate(field).potential):
            return None
        candidate = candidate._replace(sign=1 if potential > 0 else -1)
        return PieceFocus(candidate, _CERTAIN, field / potential, is_marked=True)

    def _judge_trials(self, judged: JudgedPiece) -> Iterator[PieceFocus]:
        for field, hypotheses in self.trials(judged):
            scored = [(h, float(self.weights["focus"](h.evidence))) for h in hypotheses]
            score_spikes = partial(self._score_spikes, judged, field)
            yield PieceFocus(*choose_hypothesis(scored, score_spikes), field)

    def _score_spikes(
        self,
        judged: JudgedPiece,
        field: np.ndarray,
        hypothesis: Hypothesis,
    ) -> np.ndarray:
        return self.weights["spike"](judged.spike_evidence(field, hypothesis))
