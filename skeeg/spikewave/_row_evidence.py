"""Weighing the findings of all of a row's pieces together."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy.special import expit

from skeeg._core import merge_spans, overlap
from skeeg.spikewave._layout import unit_length
from skeeg.spikewave._rules import HEIGHT
from skeeg.spikewave._scalp_findings import Finding, LoneCandidates, PieceFindings

# These are set by hand, on the design patients of benchmarks/training/spikewave.py.
SAME_FOCUS = 0.8  # the cosine between two fields of one focus
SAME_NOISY = 0.6  # likewise, where one of them rests on few discharges
IN_BURST = 0.7  # seconds between the discharges of one burst
_MIN_SHIFT, _MAX_SHIFT = -1.0, 2.0  # that other pieces give to a focus's log-odds
_MAX_SUPPORTERS = 2000  # the strongest discharges, with which a field is compared


@dataclass(eq=False)
class Cluster:
    """The findings and the lone discharges that share a field."""

    field_sum: np.ndarray
    amplitude_sum: np.ndarray
    findings: list[Finding] = field(default_factory=list)
    lone: list[int] = field(default_factory=list)

    @classmethod
    def empty(cls, n_derivations: int) -> Self:
        """Start a cluster."""
        return cls(np.zeros(n_derivations), np.zeros(n_derivations))


def cosines_with(clusters: list[Cluster], unit_field: np.ndarray) -> np.ndarray:
    """Compare a field with that of each cluster."""
    sums = np.reshape(
        [cluster.field_sum for cluster in clusters], (-1, len(unit_field))
    )
    return unit_length(sums) @ unit_field


class RowEvidence:
    """A row's foci with their pooled log-odds, and the candidates that they leave."""

    def __init__(
        self, pieces: list[PieceFindings], sfreq: float, seconds: float
    ) -> None:
        self._sfreq, self._minutes = sfreq, seconds / 60
        self.clusters = _cluster([focus for piece in pieces for focus in piece.foci])
        self._accepted = [
            finding
            for cluster in self.clusters
            for finding in cluster.findings
            if finding.log_odds > 0
        ]
        spans = [
            f.part.complexes[:, :HEIGHT].astype(float) + f.part.start
            for f in self._accepted
        ]
        covered = np.concatenate([np.empty((0, 2)), *spans])
        self.onsets = np.sort(covered[:, 0])
        self.runs = merge_spans(np.concatenate([piece.runs for piece in pieces]))
        columns = zip(*(piece.lone for piece in pieces), strict=True)
        lone = LoneCandidates(*map(np.concatenate, columns))
        moments = np.add.outer(lone.apices, [-0.5, 0.5])
        self.lone = lone.take(overlap(moments, merge_spans(covered)) == 0)

    def lone_evidence(self) -> dict[str, np.ndarray]:
        """Measure what the rest of the row says of each lone candidate."""
        lone, accepted = self.lone, self._accepted
        # Only the likely lend support, or many doubtful ones would prove each other.
        support = (2 * expit(lone.log_odds) - 1).clip(0)
        weights = np.r_[support, [finding.part.n_accepted for finding in accepted]]
        fields = np.vstack([lone.fields, *(finding.field for finding in accepted)])
        count = min(_MAX_SUPPORTERS, np.count_nonzero(weights))
        of_its_field = np.zeros(len(support))
        for k in np.argsort(-weights)[:count].tolist():
            is_alike = np.abs(lone.fields @ fields[k]) > SAME_FOCUS
            is_alike[k : k + 1] = False
            of_its_field[is_alike] += weights[k]
        reach = np.add.outer(lone.apices, np.array([-1, 1]) * IN_BURST * self._sfreq)
        totals = np.r_[0, np.cumsum(support)]
        near = np.diff(totals[lone.apices.searchsorted(reach)])[:, 0] - support
        near += np.diff(self.onsets.searchsorted(reach))[:, 0]
        return {
            "alone": lone.log_odds,
            "lone rate": np.log(0.1 + (support.sum() - support) / self._minutes),
            "rate": np.log(0.1 + (weights.sum() - support) / self._minutes),
            "rate of its field": np.log(0.1 + of_its_field / self._minutes),
            "in a burst": near.clip(0, 2),
        }


def _cluster(findings: list[Finding]) -> list[Cluster]:
    """Group the pieces' foci by their fields, and let each group share its evidence."""
    clusters: list[Cluster] = []
    for finding in sorted(findings, key=_mass, reverse=True):
        cosines = cosines_with(clusters, finding.field)
        # A marked focus is also found where it is faint, and its field is noisy there.
        if cosines.max(initial=0) > (SAME_NOISY if finding.is_marked else SAME_FOCUS):
            cluster = clusters[cosines.argmax()]
        else:
            clusters.append(cluster := Cluster.empty(len(finding.field)))
        cluster.field_sum += _mass(finding) * finding.field
        cluster.amplitude_sum += _mass(finding) * finding.amplitudes
        cluster.findings.append(finding)
    for cluster in clusters:
        own = np.array([finding.log_odds for finding in cluster.findings])
        others = (own.sum() - own) / max(1, len(own) - 1)
        pooled = own + others.clip(_MIN_SHIFT, _MAX_SHIFT)
        cluster.findings = [
            finding._replace(log_odds=x)
            for finding, x in zip(cluster.findings, pooled.tolist(), strict=True)
        ]
    return clusters


def _mass(finding: Finding) -> float:
    return expit(finding.log_odds) * (finding.part.n_accepted + 0.01)
