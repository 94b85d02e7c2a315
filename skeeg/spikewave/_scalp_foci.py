"""Sorting a row's discharges into foci, by their fields."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from skeeg.spikewave._focus_classifier import MIN_LOG_ODDS
from skeeg.spikewave._found import PieceResult, sum_waveforms
from skeeg.spikewave._layout import unit_length
from skeeg.spikewave._model import Weights
from skeeg.spikewave._row_evidence import (
    IN_BURST,
    SAME_FOCUS,
    SAME_NOISY,
    Cluster,
    RowEvidence,
    cosines_with,
)
from skeeg.spikewave._rules import (
    CONFIDENCE,
    COUNT,
    HEIGHT,
    MIN_CONFIDENCE,
    OFFSET,
    ONSET,
)
from skeeg.spikewave._scalp_findings import LoneCandidates

_POLYSPIKE_GAP = 0.06  # seconds; set by hand

# Tells from each derivation's amplitude whether a discharge is generalised.
Generalised = Callable[[np.ndarray], np.ndarray]


class ScalpFocus(NamedTuple):
    """A focus over a whole row."""

    field: np.ndarray  # of unit length
    is_generalised: bool
    series: list[list[PieceResult]]  # each in order of time


def form_foci(
    row: RowEvidence, is_wide: Generalised, weights: Weights, sfreq: float
) -> list[ScalpFocus]:
    """Decide on each lone candidate, and give each discharge to a focus."""
    log_odds = weights["lone"](row.lone_evidence())
    lone = row.lone._replace(log_odds=log_odds).take(log_odds > MIN_LOG_ODDS)
    clusters, generalised = _add_lone(row.clusters, lone, is_wide, sfreq)
    groups, wide = [], [generalised] if generalised.lone else []
    for cluster in clusters:
        # A varied focus shows its extent in its spikes, a faint one in its mean field.
        if is_wide(cluster.amplitude_sum) or (
            cluster.findings and is_wide(np.abs(cluster.field_sum))
        ):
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


def _add_lone(
    clusters: list[Cluster], lone: LoneCandidates, is_wide: Generalised, sfreq: float
) -> tuple[list[Cluster], Cluster]:
    """Add each lone discharge to the cluster with its field, or start one.

    Generalised discharges that fit none are returned together, whatever their fields.
    """
    clusters, generalised = list(clusters), Cluster.empty(lone.fields.shape[1])
    # The spikes of one burst differ in their fields, but are one discharge.
    burst = np.cumsum(np.diff(lone.apices, prepend=-np.inf) > IN_BURST * sfreq)
    is_sure = is_wide(lone.amplitudes) & (lone.log_odds > 0)
    is_generalised = np.isin(burst, burst[is_sure])
    for i in np.argsort(-lone.log_odds).tolist():
        cosines = cosines_with(clusters, lone.fields[i])
        if cosines.max(initial=0) > (SAME_FOCUS if is_generalised[i] else SAME_NOISY):
            cluster = clusters[cosines.argmax()]
        elif is_generalised[i]:
            cluster = generalised
        else:
            clusters.append(cluster := Cluster.empty(lone.fields.shape[1]))
        weight = expit(lone.log_odds[i])
        cluster.field_sum += weight * lone.fields[i]
        cluster.amplitude_sum += weight * lone.amplitudes[i]
        cluster.lone.append(i)
    return clusters, generalised


def _fill_runs(parts: list[PieceResult], runs: np.ndarray) -> None:
    """Let each complex of a run last until the next one, or to the end of the run."""
    all_spans = [
        part.complexes[:, :HEIGHT].astype(float) + part.start for part in parts
    ]
    accepted = (
        spans[part.complexes[:, CONFIDENCE] >= MIN_CONFIDENCE, ONSET]
        for part, spans in zip(parts, all_spans, strict=True)
    )
    onsets = np.sort(np.concatenate([[np.inf], *accepted]))
    ends = np.r_[runs[:, 1], 0]
    for part, spans in zip(parts, all_spans, strict=True):
        middles = spans.mean(axis=1)
        run = runs[:, 0].searchsorted(middles) - 1
        limits = np.minimum(onsets[onsets.searchsorted(middles)], ends[run])
        part.complexes[:, OFFSET] = np.maximum(spans[:, 1], limits) - part.start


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
