"""The sections that every report has: what was left out, and stretches of EEG."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from skeeg._core import intersect_spans, merge_spans, overlap, subtract_spans
from skeeg._signals import Recording
from skeeg.plot import plot_traces
from skeeg.preprocessing import BandPassFilter, tabulate_faults
from skeeg.workflows._summary import rounded, summarise_faults
from skeeg.workflows.report._page import Page

_N_RANDOM, N_DOUBTFUL = 5, 3  # how many examples are drawn
_MAX_CHANNELS, _MAX_SPANS = 24, 8
MARKED = "A gap, or annotated as bad"
MOST_FAULTY, ALL_FAULTY = "A fault of most channels", "A fault of every channel"


def whole_span(recording: Recording) -> np.ndarray:
    """Return the recording's start and end in seconds, as one span."""
    return np.array([[0, recording.n_times / recording.rate]])


def marked_spans(recording: Recording) -> np.ndarray:
    """Return the gaps and the time that is annotated as bad, in seconds."""
    return merge_spans(recording.marked) / recording.rate


def add_left_out(
    page: Page,
    left_out: Mapping[str, str],
    recording: Recording,
    lost: Mapping[str, np.ndarray],
    within: np.ndarray | None = None,
    needed: Collection[object] = (),
) -> None:
    """List channels, time by its reason, and the faults ``within`` some spans or all.

    Time with several reasons counts for the first. What ``lost`` has under
    `MOST_FAULTY` or `ALL_FAULTY` is listed by its faults, where most or all of the
    ``needed`` channels have one. By default every channel is needed.
    """
    page.heading("Left out")
    channels = pd.DataFrame(left_out.items(), columns=["channel", "why"])
    page.say(channels if len(channels) else "No channel was passed over unasked.")
    faults, reasons = tabulate_faults(recording, within), dict[str, np.ndarray]()
    names = set(recording.ch_names or range(recording.n_channels))
    names = names.intersection(needed) or names
    n_faulty = {MOST_FAULTY: len(names) // 2 + 1, ALL_FAULTY: len(names)}
    of_needed = faults[faults["channel"].isin(names)]
    for reason, given in {MARKED: marked_spans(recording), **lost}.items():
        if reason in n_faulty:
            reasons |= _by_fault(given, of_needed, n_faulty[reason])
        else:
            reasons[reason] = given
    lines, rest = [], whole_span(recording)
    for reason, given in reasons.items():
        spans = intersect_spans(rest, merge_spans(given.round(6)))
        spans, rest = spans[np.diff(spans).ravel() > 1e-3], subtract_spans(rest, spans)
        where = [f"{a:.10g}-{b:.10g}" for a, b in spans[:_MAX_SPANS].round(1)]
        if len(spans) > _MAX_SPANS:
            where.append(f"and {len(spans) - _MAX_SPANS} more")
        if len(spans):
            lines.append((reason, float(np.diff(spans).sum()), ", ".join(where)))
    time = rounded(pd.DataFrame(lines, columns=["time", "seconds", "where (s)"]))
    page.say(time if lines else "No time was left out.")
    if len(faults):
        page.say("A fault costs its own channel for as long as it lasts.")
    page.say(
        rounded(summarise_faults(faults)) if len(faults) else "No fault was found."
    )


def _by_fault(
    spans: np.ndarray, faults: pd.DataFrame, n_channels: int
) -> dict[str, np.ndarray]:
    """Split the part of ``spans`` in which at least ``n_channels`` have a fault.

    Each moment goes to the fault that most channels have then.
    """
    if not len(faults):
        return {}
    times = np.c_[faults["onset"], faults["onset"] + faults["duration"]].round(6)
    edges, reasons = np.unique(times), faults["reason"].to_numpy()
    pieces, counts = np.c_[edges[:-1], edges[1:]], {}
    for reason in np.unique(reasons):
        # A channel's faults never overlap, so those in progress count the channels.
        onsets, offsets = np.sort(times[reasons == reason], axis=0).T
        begun, ended = (t.searchsorted(edges[:-1], "right") for t in (onsets, offsets))
        counts[reason.capitalize()] = begun - ended
    table = pd.DataFrame(counts)
    commonest = table.idxmax(axis=1).where(table.sum(axis=1) >= n_channels)
    spans = merge_spans(spans).clip(max=edges[-1])  # an open end is infinite
    return {
        reason: intersect_spans(spans, merge_spans(pieces[commonest == reason]))
        for reason in counts
    }


def choose_examples(
    confidence: np.ndarray, page: Page, what: str
) -> list[tuple[str, int]]:
    """Choose detections at random, and then the least sure. Each has a caption."""
    n = len(confidence)
    if n <= _N_RANDOM + N_DOUBTFUL:
        page.say(f"All {what} are drawn." if n else f"No {what} were found.")
        return [("Found", i) for i in range(n)]
    drawn = np.sort(np.random.default_rng(0).permutation(n)[:_N_RANDOM])
    doubtful = np.argsort(confidence, kind="stable")[:N_DOUBTFUL]
    page.say(
        f"Of {n} {what}, {_N_RANDOM} are drawn at random, and then the least sure."
    )
    return [("At random", i) for i in drawn] + [("Doubtful", i) for i in doubtful]


class Traces:
    """Draws stretches of a filtered recording."""

    def __init__(
        self,
        page: Page,
        recording: Recording,
        band: tuple[float | None, float | None],
        spacing: float | None = None,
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
        spans: np.ndarray | None = None,
        channel: str | None = None,
    ) -> None:
        """Draw one stretch. Of many channels, it has those next to ``channel``."""
        names, whole = list(self._shown.ch_names or ()), whole_span(self._shown)[0, 1]
        middle = names.index(channel) if channel in names else 0
        first = max(0, min(middle - _MAX_CHANNELS // 2, len(names) - _MAX_CHANNELS))
        channels = list(range(len(names)))[first : first + _MAX_CHANNELS]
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
        starts = np.arange(0, whole_span(self._shown)[0, 1], length)
        starts = starts[overlap(np.c_[starts, starts + length], rejected) < length / 2]
        for start in np.sort(np.random.default_rng(0).permutation(starts)[:N_DOUBTFUL]):
            self.draw(f"At random: from {start:g} s", start, length)
