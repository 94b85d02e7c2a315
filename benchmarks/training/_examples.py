"""What each network learns from: evidence in a recording, with the right answers."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit

from skeeg import MorphologySWIDetector
from skeeg._core import merge_spans, overlap
from skeeg.metrics import event_f1_score
from skeeg.spikewave._complex_finder import wave_prior
from skeeg.spikewave._focus_classifier import find_hypotheses
from skeeg.spikewave._rules import APEX, ONSET
from skeeg.spikewave._scalp_rows import ScalpRow, search_scalps

SLACK = 0.03  # seconds by which a detection may miss the spikes of a complex
REAL_WEIGHTS = {True: 1.0, False: 4.0}  # of foci in real channels, as those are few
MAX_WEIGHT = 25  # of one recording's true examples, or a few dense ones would decide


def prepare(X, weights, sfreq=None):
    """Return what a default detector reads of ``X``, and how it searches a scalp."""
    detector = MorphologySWIDetector(sfreq).fit(X)
    return detector._read_traces(X), replace(detector._plan().scalp, weights=weights)


def is_within(times, spans):
    moments = np.add.outer(times, [-1e-4, 1e-4])
    return overlap(moments, merge_spans(spans)) > 0


def is_spike(times, complexes):
    return is_within(times, complexes[:, :2] + [-SLACK, SLACK])


def as_table(evidence, labels):
    columns = {name: np.broadcast_to(x, len(labels)) for name, x in evidence.items()}
    return pd.DataFrame(columns).assign(label=labels)


def label_moments(evidence, times, complexes):
    """Label moments by whether they are spikes. Those in a slow wave are neither."""
    table = as_table(evidence, is_true := is_spike(times, complexes))
    table["weight"] = np.where(is_true, min(1, MAX_WEIGHT / max(1, is_true.sum())), 1)
    return table[is_true | ~is_within(times, complexes[:, [0, 2]])]


def label_spikes(evidence, times, complexes):
    table = as_table(evidence, is_within(times, complexes[:, :2]))
    return table.assign(weight=min(1, 2 * MAX_WEIGHT / max(1, table["label"].sum())))


def label_hypotheses(hypotheses, complexes, sfreq):
    """Label one trace's hypotheses. Of a true focus, only the best one is kept."""
    scored = []
    for hypothesis in hypotheses:
        found = hypothesis.complexes(hypothesis.spike_log_odds())
        spans = found.complexes[:, :2] / sfreq
        if len(spans):
            precision = is_spike(spans[:, ONSET] + 0.01, complexes).mean()
            related = is_within(
                spans[:, ONSET], complexes[:, [0, 2]] + [-0.1, 0.1]
            ).mean()
            f1 = len(complexes) and event_f1_score([merge_touching(complexes)], [spans])
            scored.append((hypothesis, precision, related, f1))
    best = max((f1 for *_, f1 in scored), default=0)
    true = [h for h, precision, _, f1 in scored if precision > 0.6 and f1 > 0.9 * best]
    true = sorted(true, key=lambda h: -h.support * wave_prior(h.focus.wave))[:1]
    return [(h, True) for h in true] + [(h, False) for h, _, x, _ in scored if x < 0.25]


def merge_touching(complexes):
    spans = complexes[:, [0, 2]]
    spans[:-1, 1] = np.minimum(spans[:-1, 1], spans[1:, 0])
    return spans[spans[:, 1] > spans[:, 0]]


def tabulate(labelled):
    return pd.DataFrame([h.evidence | {"label": x, "weight": 1.0} for h, x in labelled])


def channels(recording, _):
    """Collect the foci of a few channels, and of one derivation, each on its own."""
    traces, search = prepare(recording.X, {})
    rng, span, scalp = recording.rng, (0, recording.X.shape[-1]), ScalpRow.of(traces, 0)
    picks = {rng.integers(len(recording.clean))}
    if recording.clean.any():
        picks.add(np.ptp(recording.clean, axis=1).argmax())
    derivation = [rng.integers(len(scalp.layout.names))]
    labelled = []
    for piece in (
        *traces.read(0, sorted(picks), *span),
        *scalp.traces.read(0, derivation, *span),
    ):
        hypotheses = find_hypotheses(search.finder, piece, 0, 0)
        labelled += label_hypotheses(hypotheses, recording.complexes, recording.sfreq)
    return {"channel": tabulate(labelled)}


def candidates(recording, _):
    """Collect the screen's candidates."""
    traces, search = prepare(recording.X, {"candidate": lambda e: e["contrast"]})
    _, scalp = ScalpRow.of(traces, 0).read(0, recording.X.shape[-1])
    if scalp is None:
        return {}
    found = search.judge(scalp).discharges
    times = found.apices / recording.sfreq
    return {"candidate": label_moments(found.evidence, times, recording.complexes)}


def real_channel(x, sfreq, is_spike_wave):
    """Collect the foci of a real channel with spike-and-wave throughout, or none."""
    traces, search = prepare([x[np.newaxis]], {}, sfreq)
    labelled = []
    for piece in traces:
        found = list(find_hypotheses(search.finder, piece, 0, 0))
        if is_spike_wave:
            found = sorted(found, key=lambda h: -h.support * wave_prior(h.focus.wave))[
                :1
            ]
        labelled += [(hypothesis, is_spike_wave) for hypothesis in found]
    return {"channel": tabulate(labelled).assign(weight=REAL_WEIGHTS[is_spike_wave])}


def foci(recording, weights):
    """Collect the foci that spatial filters show, and the spikes of the true ones."""
    traces, search = prepare(recording.X, weights)
    _, scalp = ScalpRow.of(traces, 0).read(0, recording.X.shape[-1])
    if scalp is None:
        return {}
    judged, labelled, spikes = search.judge(scalp), [], []
    judged.follow_runs()
    complexes, sfreq = recording.complexes, recording.sfreq
    is_true = is_spike(judged.discharges.apices / sfreq, complexes)
    for field, hypotheses in search.trials(judged):
        own = label_hypotheses(hypotheses, complexes, sfreq)
        labelled += own
        # A focus that a few true discharges start may be accepted, whatever else it
        # matches. The first of those teaches which spikes are its own.
        proba = expit(judged.log_odds)
        for hypothesis in hypotheses:
            members = judged.members(hypothesis.focus.sign * field)
            is_started = proba[members & is_true].sum() > max(
                1, proba[members].sum() / 2
            )
            if not spikes and (
                is_started or any(h is hypothesis and x for h, x in own)
            ):
                times = hypothesis.spikes.table[:, APEX] / sfreq
                evidence = judged.spike_evidence(field, hypothesis)
                spikes.append(label_spikes(evidence, times, complexes))
        for hypothesis in (h for h, is_focus in own if is_focus):
            judged.explain(hypothesis.complexes(hypothesis.spike_log_odds()).complexes)
    # The spikes of a second focus are not the first one's to find.
    has_spikes = spikes and recording.kind != "two foci"
    return {"focus": tabulate(labelled)} | ({"spike": spikes[0]} if has_spikes else {})


def lone(recording, weights):
    """Collect the candidates that no focus explains."""
    traces, search = prepare(recording.X, weights)
    row = ScalpRow.of(traces, 0)
    result = search_scalps({0: row}, search, None, False)[0]
    if not result.pieces:
        return {}
    evidence = row.weigh(result, np.empty((0, 2)))
    times = evidence.lone.apices / recording.sfreq
    return {"lone": label_moments(evidence.lone_evidence(), times, recording.complexes)}
