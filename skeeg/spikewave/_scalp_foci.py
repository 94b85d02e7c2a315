"""Weighing a row's findings together, and sorting them into foci by their fields."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from skeeg._core import merge_spans, overlap
from skeeg.spikewave._focus_classifier import MIN_LOG_ODDS
from skeeg.spikewave._found import PieceResult, sum_waveforms
from skeeg.spikewave._layout import Layout, unit_length
from skeeg.spikewave._model import Weights
from skeeg.spikewave._rules import (
    CONFIDENCE,
    COUNT,
    HEIGHT,
    MIN_CONFIDENCE,
    OFFSET,
    ONSET,
)
from skeeg.spikewave._scalp_findings import Finding, LoneCandidates, PieceFindings

# These are set by hand, on the design patients of benchmarks/training/spikewave.py.
_SAME_FOCUS = 0.8  # the cosine between two fields of one focus
_SAME_LONE = 0.6  # likewise for a single discharge, whose field is noisy
_MIN_SHIFT, _MAX_SHIFT = -1.0, 2.0  # that other pieces give to a focus's log-odds
_MAX_SUPPORTERS = 2000
_IN_BURST = 0.7  # seconds between the discharges of one burst
_POLYSPIKE_GAP = 0.06  # seconds


@dataclass(eq=False)
class Cluster:
    """The findings and the lone discharges that share a field."""

    field_sum: np.ndarray
    amplitude_sum: np.ndarray
    findings: list[Finding] = field(default_factory=list)
    lone: list[int] = field(default_factory=list)


class ScalpFocus(NamedTuple):
    """A focus over a whole row."""

    field: np.ndarray  # of unit length
    is_generalised: bool
    series: list[list[PieceResult]]  # each in order of time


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
        self._spans = np.concatenate([np.empty((0, 2)), *spans])
        self.onsets = np.sort(self._spans[:, 0])
        self.runs = merge_spans(np.concatenate([piece.runs for piece in pieces]))
        columns = zip(*(piece.lone for piece in pieces), strict=True)
        lone = LoneCandidates(*map(np.concatenate, columns))
        moments = np.add.outer(lone.apices, [-0.5, 0.5])
        self.lone = lone.take(overlap(moments, merge_spans(self._spans)) == 0)

    def lone_evidence(self) -> dict[str, np.ndarray]:
        """Measure what the rest of the row says of each lone candidate."""
        lone, accepted = self.lone, self._accepted
        # Only the likely lend support, or many doubtful ones would prove each other.
        support = (2 * expit(lone.log_odds) - 1).clip(0)
        weights = np.r_[support, [finding.part.n_accepted for finding in accepted]]
        fields = np.vstack([lone.fields, *(finding.field for finding in accepted)])
        strongest = np.argsort(-weights)[
            : min(_MAX_SUPPORTERS, np.count_nonzero(weights))
        ]
        is_alike = np.abs(lone.fields @ fields[strongest].T) > _SAME_FOCUS
        is_alike &= np.arange(len(support))[:, np.newaxis] != strongest
        reach = np.add.outer(lone.apices, np.array([-1, 1]) * _IN_BURST * self._sfreq)
        totals = np.r_[0, np.cumsum(support)]
        near = np.diff(totals[lone.apices.searchsorted(reach)])[:, 0] - support
        near += np.diff(self.onsets.searchsorted(reach))[:, 0]
        return {
            "alone": lone.log_odds,
            "lone rate": np.log(0.1 + (support.sum() - support) / self._minutes),
            "rate": np.log(0.1 + (weights.sum() - support) / self._minutes),
            "rate of its field": np.log(
                0.1 + is_alike @ weights[strongest] / self._minutes
            ),
            "in a burst": near.clip(0, 2),
        }


def form_foci(
    row: RowEvidence, layout: Layout, weights: Weights, sfreq: float
) -> list[ScalpFocus]:
    """Decide on each lone candidate, and give each discharge to a focus."""
    log_odds = weights["lone"](row.lone_evidence())
    lone = row.lone._replace(log_odds=log_odds).take(log_odds > MIN_LOG_ODDS)
    clusters = list(row.clusters)
    is_generalised = layout.is_generalised(lone.amplitudes)
    # The spikes of one burst differ in their fields.
    burst = np.cumsum(np.diff(lone.apices, prepend=-np.inf) > _IN_BURST * sfreq)
    is_generalised = np.isin(burst, burst[is_generalised & (lone.log_odds > 0)])
    generalised = Cluster(*np.zeros((2, len(layout.names))))
    for i in np.argsort(-lone.log_odds).tolist():
        cosines = [abs(unit_length(c.field_sum) @ lone.fields[i]) for c in clusters]
        if max(cosines, default=0) > (_SAME_FOCUS if is_generalised[i] else _SAME_LONE):
            cluster = clusters[np.argmax(cosines)]
        elif is_generalised[i]:
            cluster = generalised
        else:
            clusters.append(cluster := Cluster(*np.zeros((2, len(layout.names)))))
        weight = expit(lone.log_odds[i])
        sign = 1 if cluster.field_sum @ lone.fields[i] >= 0 else -1
        cluster.field_sum += sign * weight * lone.fields[i]
        cluster.amplitude_sum += weight * lone.amplitudes[i]
        cluster.lone.append(i)
    groups, wide = [], [generalised] if generalised.lone else []
    for cluster in clusters:
        # A faint focus shows its extent in its mean field, and a varied one in its spikes.
        amplitudes = np.array([cluster.amplitude_sum, np.abs(cluster.field_sum)])
        if layout.is_generalised(amplitudes)[: 1 + bool(cluster.findings)].any():
            wide.append(cluster)
        else:
            groups.append([cluster])
    lone = _close_waves(lone, row.onsets, sfreq)
    foci = [
        _form_focus(group, group is wide, lone, sfreq)
        for group in (*groups, wide)
        if group
    ]
    if len(row.runs):
        _fill_runs([p for focus in foci for s in focus.series for p in s], row.runs)
    return foci


def _fill_runs(parts: list[PieceResult], runs: np.ndarray) -> None:
    """Let each complex of a run last until the next one, or to the end of the run."""
    accepted = [
        part.complexes[part.complexes[:, CONFIDENCE] >= MIN_CONFIDENCE, ONSET].astype(
            float
        )
        + part.start
        for part in parts
    ]
    onsets = np.sort(np.concatenate([[np.inf], *accepted]))
    ends = np.r_[runs[:, 1], 0]
    for part in parts:
        spans = part.complexes[:, :HEIGHT].astype(float) + part.start
        middles = spans.mean(axis=1)
        run = runs[:, 0].searchsorted(middles) - 1
        limits = np.minimum(onsets[onsets.searchsorted(middles)], ends[run])
        part.complexes[:, OFFSET] = np.maximum(spans[:, 1], limits) - part.start


def _cluster(findings: list[Finding]) -> list[Cluster]:
    """Group the pieces' foci by their fields, and let each group share its evidence."""
    clusters: list[Cluster] = []
    for finding in sorted(
        findings, key=lambda f: (f.is_marked, _mass(f)), reverse=True
    ):
        cosines = [unit_length(c.field_sum) @ finding.field for c in clusters]
        if finding.is_marked:  # one focus, however noisy a piece's field is
            cosines = [any(f.is_marked for f in c.findings) + 0.0 for c in clusters]
        if max(cosines, default=0) > _SAME_FOCUS:
            cluster = clusters[np.argmax(cosines)]
        else:
            clusters.append(cluster := Cluster(*np.zeros((2, len(finding.field)))))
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


def _close_waves(
    lone: LoneCandidates, onsets: np.ndarray, sfreq: float
) -> LoneCandidates:
    """Let each lone discharge end where the next complex begins, as the rules do."""
    complexes, is_counted = lone.complexes.copy(), lone.log_odds > 0
    onsets = np.sort(np.r_[onsets, complexes[is_counted, ONSET], np.inf])
    limits = onsets[onsets.searchsorted(lone.spike_ends + _POLYSPIKE_GAP * sfreq)]
    complexes[:, OFFSET] = np.minimum(complexes[:, OFFSET], limits)
    complexes[:, CONFIDENCE] = expit(lone.log_odds)
    return lone._replace(complexes=complexes)


def _form_focus(
    group: list[Cluster], is_generalised: bool, lone: LoneCandidates, sfreq: float
) -> ScalpFocus:
    main = max(group, key=lambda cluster: np.linalg.norm(cluster.field_sum))
    series: list[list[PieceResult]] = []
    findings = (finding for cluster in group for finding in cluster.findings)
    for finding in sorted(findings, key=lambda finding: finding.part.start):
        part = _capped(finding.part, expit(finding.log_odds))
        # Two findings of one piece may overlap, so they go to different series.
        free = next((s for s in series if s[-1].start < part.start), None)
        if free is None:
            series.append([part])
        else:
            free.append(part)
    own = lone.take(np.sort([i for cluster in group for i in cluster.lone]).astype(int))
    series += [[part] for part in _lone_parts(own, sfreq)]
    return ScalpFocus(unit_length(main.field_sum), is_generalised, series)


def _capped(part: PieceResult, proba: float) -> PieceResult:
    """Make no complex more likely than its focus."""
    complexes, spikes = part.complexes.copy(), part.spikes.copy()
    complexes[:, CONFIDENCE] = np.minimum(complexes[:, CONFIDENCE], proba)
    spikes[1] = np.minimum(spikes[1], proba)
    sums = part.sums if proba > 0.5 or part.sums is None else 0 * part.sums
    return part._replace(complexes=complexes, spikes=spikes, sums=sums)


def _lone_parts(lone: LoneCandidates, sfreq: float) -> list[PieceResult]:
    """Join the candidates of each polyspike into one complex."""
    if len(lone.apices) == 0:
        return []
    counted = lone.take(lone.log_odds > 0)
    table = counted.complexes
    gaps = table[:, ONSET] - np.r_[-np.inf, counted.spike_ends][:-1]
    first = np.flatnonzero(gaps > _POLYSPIKE_GAP * sfreq)
    # Candidates whose spikes overlap have counted the same ones.
    counts = np.add.reduceat(table[:, COUNT] * (gaps >= 0), first)
    joined = np.maximum.reduceat(table, first)
    joined[:, ONSET] = table[first, ONSET]
    joined[:, COUNT] = np.maximum(joined[:, COUNT], counts)
    joined[:-1, OFFSET] = np.minimum(joined[:-1, OFFSET], joined[1:, ONSET])
    spikes = np.array([lone.apices, lone.complexes[:, CONFIDENCE]])
    sums = sum_waveforms(counted.waveforms[first].astype(float))
    return [PieceResult(0, 1, joined, spikes, 0.0, sums)]
