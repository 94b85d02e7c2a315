"""Searching a piece of scalp EEG for foci, and for discharges that stand alone.

Candidates with one field give a spatial filter. What comes through it is searched like
a channel, and judged by its waveforms and that field together.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from skeeg._core import merge_spans, overlap
from skeeg.spikewave._background import AT_APEX, TIMES
from skeeg.spikewave._complex_finder import ComplexFinder
from skeeg.spikewave._discharges import Discharges, measure_discharges
from skeeg.spikewave._focus_classifier import (
    Hypothesis,
    choose_hypothesis,
    find_hypotheses,
)
from skeeg.spikewave._layout import unit_length
from skeeg.spikewave._marked_field import MarkedField
from skeeg.spikewave._marked_focus import match_focus
from skeeg.spikewave._model import Weights
from skeeg.spikewave._rules import APEX, HEIGHT, PolarityCandidate
from skeeg.spikewave._screen import ScalpPiece

# These are set by hand, on the design patients of benchmarks/training/spikewave.py.
_MAX_FIELDS = 4  # that are tried in a piece
_MIN_PROBA = 0.01  # of a candidate that takes part
_MAX_CLUSTERED = 600
_MIN_MASS = 0.2  # the sum of the probabilities that makes a field worth trying
_MIN_COSINE = 0.75  # between the whitened fields of one focus
_SAME_SPIKE = 0.025  # seconds between a candidate and a spike's apex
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

    def __init__(self, scalp: ScalpPiece, discharges: Discharges, log_odds: np.ndarray):
        self.scalp, self.discharges, self.log_odds = scalp, discharges, log_odds
        self._units = unit_length(discharges.fields @ scalp.whitener)
        self.is_open = log_odds > np.log(_MIN_PROBA)  # not yet part of a field
        self.is_explained = np.zeros(len(log_odds), bool)  # by a focus's complexes

    def next_field(self) -> np.ndarray | None:
        """Return the field that most of the open candidates share, and close those."""
        open_ = np.flatnonzero(self.is_open)
        open_ = open_[np.argsort(-self.log_odds[open_])[:_MAX_CLUSTERED]]
        units, proba = self._units[open_], expit(self.log_odds[open_])
        masses = (np.abs(units @ units.T) > _MIN_COSINE) @ proba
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

    def explain(self, complexes: np.ndarray) -> None:
        """Set aside the candidates that lie in these complexes."""
        spans = np.add.outer(self.discharges.apices, [-0.5, 0.5])
        self.is_explained |= overlap(spans, merge_spans(complexes[:, :HEIGHT])) > 0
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

    def series_evidence(
        self, field: np.ndarray, hypothesis: Hypothesis
    ) -> dict[str, float]:
        """Describe the spikes that match a focus: how alike, and their wave's field."""
        scalp, spikes, focus = self.scalp, hypothesis.spikes, hypothesis.focus
        # The sharpest are chosen without regard to their wave, which is then a test.
        count = max(2, np.count_nonzero(hypothesis.spike_log_odds() > 0))
        chosen = np.argsort(-np.minimum(spikes.sharpness, spikes.contrast))[:count]
        chosen = chosen[:: len(chosen) // 100 + 1]
        at = spikes.table[chosen, APEX]
        offsets = np.rint(TIMES[::2] * scalp.sfreq)
        cut = scalp.traces.take(np.add.outer(at, offsets).astype(int), 1, mode="clip")
        cut = spikes.sign * cut.astype(float)
        waves = focus.wave * (cut[..., 8:15].mean(axis=2) - cut[..., :2].mean(axis=2)).T
        root = np.linalg.cholesky(scalp.slow_covariance + 1e-12 * np.eye(len(field)))
        waves, slow_field = (
            np.linalg.solve(root, waves.T).T,
            np.linalg.solve(root, field),
        )
        along = waves @ unit_length(slow_field)
        mean = np.median(spikes.waveforms[chosen], axis=0)
        height = np.median(spikes.table[chosen, HEIGHT])
        residuals = spikes.waveforms[chosen] - mean
        shape = (mean - mean[AT_APEX]) / height
        whitened = unit_length(scalp.fields_at(at) @ scalp.whitener)
        weights = scalp.spatial_filter(field)
        sharpness = spikes.sign * (weights.astype(np.float32) @ scalp.sharpness)
        low, lower, upper, high = np.quantile(
            sharpness[::2], [0.005, 0.05, 0.95, 0.995]
        )
        return {
            "distance": np.log(focus.distance),
            "count": np.log(count),
            "contrast": np.log(np.median(spikes.contrast[chosen])),
            "width": np.log(
                np.median(np.diff(spikes.table[chosen, :HEIGHT])) / scalp.sfreq
            ),
            "spread of heights": np.log(spikes.table[chosen, HEIGHT]).std(),
            "scatter": np.log(np.median(np.abs(residuals)) / height + 1e-3),
            "wave's field": unit_length(unit_length(waves).sum(axis=0))
            @ unit_length(slow_field),
            "wave's size": np.arcsinh(np.median(along)),
            "wave's constancy": np.mean(along > 0),
            "wave's t": np.arcsinh(
                along.mean() * np.sqrt(len(along)) / (along.std() + 0.5)
            ),
            "one field": spikes.sign
            * np.median(whitened @ unit_length(field @ scalp.whitener)),
            "skew": np.log(max(upper, 1e-9) / max(-lower, 1e-9)),
            "skew of the tails": np.log(max(high, 1e-9) / max(-low, 1e-9)),
            "power": np.log(
                (weights @ scalp.slow_covariance @ weights + 1e-12)
                / (weights @ scalp.covariance @ weights)
            ),
            **{
                f"shape at {TIMES[k]:.2f} s": np.arcsinh(shape[k])
                for k in (1, 4, 6, 10, 12, 15, 19, 24, 30, 37)
            },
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
            "distance": np.log(hypothesis.focus.distance),
            "rate": np.asarray(hypothesis.evidence["rate"]),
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
    marked: MarkedField | None = None

    def judge(self, scalp: ScalpPiece) -> JudgedPiece:
        """Screen a piece, and judge each candidate on its own."""
        discharges = measure_discharges(scalp, scalp.screen(), self.excerpt_finder)
        log_odds = self.weights["candidate"](discharges.evidence)
        return JudgedPiece(scalp, discharges, log_odds)

    def trials(self, judged: JudgedPiece) -> Iterator[Trial]:
        """Look through the spatial filter of each field that candidates share."""
        for _ in range(_MAX_FIELDS):
            if (field := judged.next_field()) is None:
                return
            piece = judged.scalp.through(judged.scalp.spatial_filter(field))
            found = list(find_hypotheses(self.finder, piece, self.signs, self.waves))
            shared = {sign: judged.field_evidence(field, sign) for sign in (1, -1)}
            for hypothesis in found:
                hypothesis.evidence.update(shared[hypothesis.focus.sign])
                hypothesis.evidence.update(judged.series_evidence(field, hypothesis))
            yield Trial(field, found)

    def find_foci(self, judged: JudgedPiece) -> Iterator[PieceFocus]:
        """Yield the marked focus if it is there, and then any others."""
        scalp = judged.scalp
        if self.marked and (field := self.marked.field_in(scalp.layout)) is not None:
            piece = scalp.through(scalp.spatial_filter(field))
            candidate = match_focus(self.marked.focus, self.finder, piece)
            if candidate.weight > 0:
                judged.close(field)
                judged.explain(candidate.complexes)
                yield PieceFocus(candidate, _CERTAIN, field, is_marked=True)
        for field, hypotheses in self.trials(judged):
            scored = [(h, float(self.weights["focus"](h.evidence))) for h in hypotheses]
            score_spikes = partial(self._score_spikes, judged, field)
            candidate, log_odds = choose_hypothesis(scored, score_spikes)
            if len(candidate.complexes):
                if log_odds > _LIKELY:
                    judged.explain(candidate.complexes)
                yield PieceFocus(candidate, log_odds, field)

    def _score_spikes(
        self,
        judged: JudgedPiece,
        field: np.ndarray,
        hypothesis: Hypothesis,
    ) -> np.ndarray:
        return self.weights["spike"](judged.spike_evidence(field, hypothesis))
