"""A piece's candidates: the fields that they share, and their evidence for a focus."""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from skeeg._core import merge_spans, overlap
from skeeg.spikewave._complex_finder import polarities
from skeeg.spikewave._discharges import Discharges
from skeeg.spikewave._focus_classifier import (
    Hypothesis,
)
from skeeg.spikewave._found import is_synchronous
from skeeg.spikewave._layout import unit_length
from skeeg.spikewave._rules import APEX, HEIGHT
from skeeg.spikewave._runs import find_runs
from skeeg.spikewave._screen import ScalpPiece

# These are set by hand, on the design patients of benchmarks/training/spikewave.py.
_MAX_FIELDS = 4  # that are tried in a piece
_MIN_PROBA = 0.01  # of a candidate that takes part
_MAX_CLUSTERED = 600
_MIN_MASS = 0.2  # the sum of the probabilities that makes a field worth trying
_MIN_MEMBERS = 4  # with fewer, the candidates are left to stand alone
_MIN_SHARE = 0.3  # of that sum, for its weaker polarity to be tried too
_MIN_COSINE = 0.75  # between the whitened fields of one focus
_OTHER_FIELD = 0.5  # the cosine under which a field is surely of another focus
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
_IN_RUN = 1.0  # the least log-odds of a candidate that keeps a run's rhythm


class JudgedPiece:
    """A piece's candidates, each with the log-odds that its own evidence gives."""

    def __init__(
        self, scalp: ScalpPiece, discharges: Discharges, log_odds: np.ndarray
    ) -> None:
        self.scalp, self.discharges, self.log_odds = scalp, discharges, log_odds
        self._units = unit_length(discharges.fields @ scalp.whitener)
        self._is_open = log_odds > np.log(_MIN_PROBA)  # not yet part of a field
        self.is_explained = np.zeros(len(log_odds), bool)  # by a focus's complexes

    def follow_runs(self) -> np.ndarray:
        """Return the spans of runs, and trust the candidates that keep their rhythm."""
        apices = self.discharges.apices
        runs = find_runs(self.scalp, apices[self.log_odds > 0])
        if runs:
            starts = np.concatenate([cycles[:-1] for cycles in runs])
            is_on_time = is_synchronous(apices, np.sort(starts), self.scalp.sfreq)
            self.log_odds[is_on_time] = np.maximum(self.log_odds[is_on_time], _IN_RUN)
        return np.reshape([cycles[[0, -1]] for cycles in runs], (-1, 2))

    def fields(self) -> Iterator[np.ndarray]:
        """Yield the fields that are worth a search, each scaled to 1 at its peak."""
        scalp, tried = self.scalp, list[np.ndarray]()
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
        open_ = np.flatnonzero(self._is_open)
        open_ = open_[np.argsort(-self.log_odds[open_])[:_MAX_CLUSTERED]]
        units, proba = self._units[open_], expit(self.log_odds[open_])
        is_alike = np.abs(units @ units.T) > _MIN_COSINE
        masses = is_alike @ proba * (is_alike.sum(axis=1) >= _MIN_MEMBERS)
        if not masses.max(initial=0) > _MIN_MASS:
            return None
        centre = units[masses.argmax()]
        self._is_open[open_[masses.argmax()]] = False
        for _ in range(3):
            cosines = units @ centre
            weights = proba * cosines * (np.abs(cosines) > _MIN_COSINE)
            centre = unit_length(weights @ units)
        field = np.linalg.solve(self.scalp.whitener, centre)
        self.close(field)
        return field / self.scalp.layout.locate(field).potential

    def close(self, field: np.ndarray) -> None:
        """Take the candidates with this field out of the clustering."""
        self._is_open &= np.abs(self._cosines(field)) < _MIN_COSINE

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
        self._is_open &= ~self.is_explained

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


def group_fields(units: np.ndarray) -> np.ndarray:
    """Group whitened fields of unit length round those that several of them share.

    Fields that are too noisy to tell apart are all in group 0.
    """
    sample, centres = units[:: len(units) // _MAX_CLUSTERED + 1], []
    while len(sample):
        is_alike = sample @ sample.T > _MIN_COSINE
        densest = is_alike[is_alike.sum(axis=1).argmax()]
        if densest.sum() < _MIN_MEMBERS:
            break
        centres.append(unit_length(sample[densest].sum(axis=0)))
        sample = sample[sample @ centres[-1] < _OTHER_FIELD]
    if len(centres) < 2:
        return np.zeros(len(units), int)
    return (units @ np.transpose(centres)).argmax(axis=1)
