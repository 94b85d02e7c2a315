"""What each workflow's report shows: its result, what was left out, and the EEG."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import STAGES, UNSCORED, merge_spans, overlap, shared_spans, without
from skeeg._signals import Recording
from skeeg.plot import (
    draw_confidence,
    draw_foci,
    draw_index,
    draw_scores,
    draw_suppression,
    plot_suppression,
    plot_traces,
)
from skeeg.preprocessing import BandPassFilter
from skeeg.seizure import SeizureAnalysis
from skeeg.workflows._page import Page
from skeeg.workflows._summaries import Summary, rounded

_N_DRAWN, _N_DOUBTED = 5, 3  # examples drawn at random, and doubtful ones
_MOST_CHANNELS, _MOST_SPANS = 24, 8
_MARKED = "A gap, or annotated as bad"


def report_spike_waves(
    page: Page,
    summary: Summary,
    found: Any,
    recording: Recording,
    findings: Any,
    stages: pd.Series | None,
    epoch_length: float,
) -> None:
    """Fill the page of `measure_spike_waves`."""
    (row,), events = findings.rows, found.events
    _add_result(page, summary)
    with page.figure("The index over time", 3.2 if stages is None else 5) as ax:
        draw_index(findings, stages, epoch_length, None, ax)
    limit = found.detector.artifact_limit
    lost = {_MARKED: _marked(recording), f"Over {limit} µV": row.spoilt}
    lost["Flat or clipped"] = row.rejected
    if stages is not None:
        others = stages.index[~stages.isin(["N1", "N2", "N3"])].to_numpy(float)
        lost["Not scored as NREM"] = np.c_[others, others + epoch_length]
    _add_left_out(page, found, recording, lost)

    page.heading("Evidence")
    if len(found.foci):
        caption = "Mean waveforms. A true focus has a pointed spike, then a slow wave."
        with page.figure(caption, 0.6 + 1.6 * min(len(found.foci), 6)) as ax:
            draw_foci(findings, ax)
    traces = _Traces(page, recording, found.detector.band or (None, None))
    spans = np.c_[events["onset"], events["onset"] + events["duration"]]
    for kind, i in _examples(events["confidence"].to_numpy(), page, "complexes"):
        own = events.iloc[i]
        traces.draw(
            f"{kind}: {own.onset:.2f} s in {own.channel}, confidence "
            f"{own.confidence:.2f}",
            own.onset - 2.5,
            5,
            spans,
            own.channel,
        )
    if not len(events):
        traces.draw_any(row.rejected, 10)


def report_stages(
    page: Page, summary: Summary, found: Any, recording: Recording, length: float
) -> None:
    """Fill the page of `stage_recording`."""
    epochs = found.epochs.assign(onset=found.hypnogram.index)
    is_given = (found.scored != UNSCORED).to_numpy()
    _add_result(page, summary)
    with page.figure("The hypnogram, and its confidence", 4.2) as ax:
        draw_confidence(epochs, is_given, length, ax)
    spans = np.c_[epochs["onset"], epochs["onset"] + length]
    is_lost = (epochs["stage"] == UNSCORED).to_numpy()
    is_marked = overlap(spans, _marked(recording)) > 0
    lost = {_MARKED: spans[is_lost & is_marked], "Flat or clipped": spans[is_lost]}
    lost["Less than an epoch"] = without(_whole(recording), merge_spans(spans))
    _add_left_out(page, found, recording, lost)

    page.heading("Evidence")
    if found.stager is not None:
        page.say(
            "These rules describe the night. The prior or smoothing can overrule them."
        )
        page.quote(found.stager.estimator_.export_rules())
    predicted = epochs[~is_lost & ~is_given]
    pool, rng = predicted if len(predicted) else epochs, np.random.default_rng(0)
    doubted = predicted.nsmallest(_N_DOUBTED, "confidence")
    drawn = [
        own.iloc[rng.integers(len(own))]
        for stage in STAGES
        if len(own := pool[pool["stage"] == stage])
    ]
    page.say("One epoch of each stage is drawn at random, and then the least certain.")
    # A fixed scale: amplitude matters for staging.
    traces = _Traces(page, recording, (0.3, 35), 100)
    for kind, rows in (("At random", drawn), ("Doubtful", doubted.iloc)):
        for own in rows:
            verdict = f"; the rules say {own.rules}" * (
                own.rules not in (own.stage, "?")
            )
            traces.draw(
                f"{kind}: {own.stage} at {own.onset:g} s, confidence "
                f"{own.confidence:.2f}{verdict}",
                own.onset,
                length,
            )


def report_seizures(
    page: Page, summary: Summary, found: Any, recording: Recording, scores: pd.DataFrame
) -> None:
    """Fill the page of `find_seizures`, for one recording."""
    events, threshold = found.events, found.detector.threshold_
    spans = np.c_[events["onset"], events["onset"] + events["duration"]]
    _add_result(page, summary)
    with page.figure("The detector's score over time", 3) as ax:
        draw_scores(SeizureAnalysis(scores, threshold, found.detector.merge_gap), ax)
    steps = scores[["onset", "offset"]].to_numpy()
    blind = merge_spans(steps[scores["score"].isna()])
    lost = {_MARKED: _marked(recording), "No background yet, or flat": blind[:1]}
    lost["Flat or clipped, or just after lost time"] = blind
    _add_left_out(page, found, recording, lost)

    page.heading("Evidence")
    traces = _Traces(page, recording, (1, 30))
    for kind, i in _examples(events["score"].to_numpy(), page, "events"):
        own = events.iloc[i]
        caption = f"{kind}: from {own.onset:g} s, highest score {own.score:.2f}"
        # Smoothing delays an event, so the seizure starts before its bar.
        traces.draw(caption, own.onset - 15, 30, spans)
    near = scores[overlap(steps, merge_spans(spans + np.array([-30, 30]))) == 0]
    for own in near.dropna().nlargest(1, "score").itertuples():
        caption = f"The nearest miss: {own.onset:g} s, score {own.score:.2f}"
        traces.draw(caption, own.onset - 15, 30, spans)


def report_suppression(
    page: Page, summary: Summary, found: Any, leads: Recording, chances: Any
) -> None:
    """Fill the page of `measure_suppression`."""
    table = found.table
    _add_result(page, summary)
    unknown = table[table["ending"] == "hidden"]
    hidden = unknown[["duration", "at_most"]].to_numpy() + unknown[["onset"]].to_numpy()
    lost = {_MARKED: _marked(leads), "Dead or clipped, where the end may lie": hidden}
    _add_left_out(page, found, leads, lost)
    if seconds := table["hidden"].sum():
        page.say(f"{seconds:g} s that could not be judged lie within a suppression.")

    page.heading("Evidence")
    for row, own in zip(table.itertuples(), chances, strict=True):
        caption = f"After the seizure that ends at {row.onset:g} s, at 0.5-30 Hz"
        with page.figure(caption, min(8, 1.8 + 0.25 * leads.n_channels)) as ax:
            draw_suppression(leads, row, ax)
        with page.figure("The detector's probability, second by second", 2.4) as ax:
            plot_suppression(own, y_pred=row.duration, ax=ax)


def _add_result(page: Page, summary: Summary) -> None:
    page.heading("Result")
    page.say(*summary)


def _whole(recording: Recording) -> np.ndarray:
    return np.array([[0, recording.n_times / recording.rate]])


def _marked(recording: Recording) -> np.ndarray:
    return merge_spans(recording.marked) / recording.rate


def _add_left_out(
    page: Page, found: Any, recording: Recording, lost: Mapping[str, np.ndarray]
) -> None:
    """List channels and time. Time that has several reasons counts for the first."""
    page.heading("Left out")
    channels = pd.DataFrame(found.left_out.items(), columns=["channel", "why"])
    page.say(channels if len(channels) else "No channel was passed over unasked.")
    lines, rest = [], _whole(recording)
    for why, spans in lost.items():
        own = shared_spans(rest, merge_spans(spans.round(6)))
        own, rest = own[np.diff(own).ravel() > 1e-3], without(rest, own)
        where = [f"{a:.10g}-{b:.10g}" for a, b in own[:_MOST_SPANS].round(1)]
        where += [f"and {len(own) - _MOST_SPANS} more"] * (len(own) > _MOST_SPANS)
        if len(own):
            lines.append((why, float(np.diff(own).sum()), ", ".join(where)))
    time = rounded(pd.DataFrame(lines, columns=["time", "seconds", "where (s)"]))
    page.say(time if lines else "No time was left out.")


def _examples(sureness: np.ndarray, page: Page, what: str) -> list[tuple[str, int]]:
    """Choose detections without regard to how they look, and then the least sure."""
    n = len(sureness)
    drawn = np.sort(np.random.default_rng(0).permutation(n)[:_N_DRAWN])
    doubted = np.argsort(sureness, kind="stable")[:_N_DOUBTED]
    if n <= _N_DRAWN + _N_DOUBTED:
        page.say(f"All {what} are drawn." if n else f"No {what} were found.")
        return [("Found", i) for i in range(n)]
    page.say(f"Of {n} {what}, {_N_DRAWN} are drawn at random, and then the least sure.")
    return [("At random", i) for i in drawn] + [("Doubtful", i) for i in doubted]


class _Traces:
    """Draws stretches of a filtered recording."""

    def __init__(
        self, page: Page, recording: Recording, band: Any, spacing: Any = None
    ) -> None:
        self._page, self._shown, self._spacing = page, recording, spacing
        low, high = band
        high = high if high and high < 0.45 * recording.rate else None
        if low:
            (self._shown,) = BandPassFilter(l_freq=low, h_freq=high).transform(
                [recording]
            )
            edges = f"{low:g}-{high:g} Hz" if high else f"over {low:g} Hz"
            page.say(f"Traces are filtered to {edges}. Positive is up.")

    def draw(
        self,
        caption: str,
        start: float,
        length: float,
        spans: Any = None,
        at: Any = None,
    ) -> None:
        """Of many channels, draw those next to ``at`` in the file."""
        names, whole = list(self._shown.ch_names or ()), _whole(self._shown)[0, 1]
        middle = names.index(at) if at in names else 0
        first = max(0, min(middle - _MOST_CHANNELS // 2, len(names) - _MOST_CHANNELS))
        channels = list(range(len(names)))[first : first + _MOST_CHANNELS]
        if len(channels) < len(names):
            caption += f" ({len(channels)} of {len(names)} channels)"
        with self._page.figure(caption, 1.5 + 0.24 * len(channels)) as ax:
            start = max(0, min(start, whole - length))
            plot_traces(
                self._shown,
                y_pred=spans,
                channels=channels,
                start=start,
                duration=length,
                spacing=self._spacing,
                ax=ax,
            )

    def draw_any(self, rejected: np.ndarray, length: float) -> None:
        """Draw stretches from all over the time that was kept, to look for misses."""
        starts = np.arange(0, _whole(self._shown)[0, 1], length)
        starts = starts[overlap(np.c_[starts, starts + length], rejected) < length / 2]
        for start in np.sort(np.random.default_rng(0).permutation(starts)[:_N_DOUBTED]):
            self.draw(f"At random: from {start:g} s", start, length)
