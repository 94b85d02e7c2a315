"""What a seizure detector found in one recording."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from skeeg._core import check_real, merge_spans, overlap
from skeeg._signals import Recording
from skeeg.metrics import alarms_at
from skeeg.seizure._alarm import Alarm, Layout, bridge, pool, smooth, weigh_context
from skeeg.seizure._bursts import Bursts, find_bursts
from skeeg.seizure._channel_scores import ChannelScores
from skeeg.seizure._edges import refine_edges
from skeeg.seizure._side import locate


class _Event(NamedTuple):
    onset: float
    offset: float
    score: float
    is_absence: bool


@dataclass(frozen=True)
class SeizureAnalysis:
    """A recording's score over time, and its events. Times are in seconds."""

    found: ChannelScores
    usual_score: float | None  # without a seizure; None if no context is used
    threshold: float = np.inf
    merge_gap: float = 0.0

    @property
    def leads(self) -> Recording:
        """The channels that were searched, in their montage."""
        return self.found.leads

    @property
    def duration(self) -> float:
        """The length of the recording."""
        return self.found.duration

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The table of `SeizureDetector.score_samples`."""
        table = self.found.tabulate(self._alarm.raising)
        # An absence needs no smoothing, so it counts where that gives no score yet.
        has_score = self.found.tabulate(pool(self.found.scores))["score"].notna()
        for span, score in zip(*self._absences, strict=True):
            is_in = _is_in(table, span) & has_score
            table.loc[is_in, "score"] = np.fmax(table["score"][is_in], score)
        return table

    @property
    def events(self) -> np.ndarray:
        """The onset and offset of each seizure."""
        return self._events[:, :2]

    @cached_property
    def _events(self) -> np.ndarray:
        """The onset, the offset and the highest score of each."""
        merge_gap = check_real("merge_gap", self.merge_gap, 0)
        if self.usual_score is None:
            spans = alarms_at(self.scores, self.threshold, merge_gap)
            return np.c_[spans, [_peak(self.scores, span) for span in spans]]
        raising, sustaining = self._apart_from_absences()
        delay = self.found.step * (self.found.n_smoothed - 1) / 2
        alarms = []
        for span in self._alarms(raising, sustaining, merge_gap):
            edges = refine_edges(self.found, span, self._limits(span), delay)
            alarms.append(_Event(*edges, _peak(raising, span), is_absence=False))
        absences = [
            _Event(onset, offset, score, is_absence=True)
            for (onset, offset), score in zip(*self._absences, strict=True)
            if score >= self.threshold
        ]
        return self._join(sorted(alarms + absences), clear=-self.usual_score / 2)

    def _join(self, events: list[_Event], clear: float) -> np.ndarray:
        """Join events that overlap, and an absence to a ``clear`` alarm next to it.

        A longer seizure may start or end like an absence. But a faint alarm, as in the
        hyperventilation that brings absences on, must not swallow one.
        """
        joined = [[*event[:3]] for event in events[:1]]
        for previous, event in pairwise(events):
            alarm, absence = sorted((previous, event), key=lambda e: e.is_absence)
            is_one = absence.is_absence != alarm.is_absence and alarm.score >= clear
            onset, offset, score = joined[-1]
            if event.onset < offset + (self.found.length if is_one else 0):
                joined[-1] = [onset, max(offset, event.offset), max(score, event.score)]
            else:
                joined.append([*event[:3]])
        return np.reshape(joined, (-1, 3))

    def _apart_from_absences(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Tabulate the two scores, so that no alarm reaches into an absence."""
        raising, sustaining = (
            self.found.tabulate(np.where(self._is_absence, np.nan, values))
            for values in self._alarm
        )
        # The rhythmic slowing on either side of an absence raises no alarm of its own.
        near = merge_spans(self._found_absences + np.array([-1, 1]) * self.found.length)
        is_near = overlap(raising[["onset", "offset"]].to_numpy(), near) > 0
        raising.loc[is_near & raising["score"].notna(), "score"] = -np.inf
        return raising, sustaining

    def _alarms(
        self, raising: pd.DataFrame, sustaining: pd.DataFrame, merge_gap: float
    ) -> np.ndarray:
        """Return the spans from where an alarm is raised, while it is sustained."""
        raised = alarms_at(raising, self.threshold)
        # The score may dip for as long as it is smoothed over.
        dip = min(merge_gap, self.found.step * self.found.n_smoothed)
        sustained = alarms_at(sustaining, self.threshold, dip)
        # What leads up to an alarm is no part of it, or its discount would be undone.
        owners = sustained[:, 0].searchsorted(raised[:, 0], "right") - 1
        alarms = np.c_[raised[:, 0], sustained[owners, 1]]
        return merge_spans(np.r_[alarms, alarms_at(raising, self.threshold, merge_gap)])

    @property
    def has_seen_end(self) -> np.ndarray:
        """Mark the events after which the scores go on. The others may last longer."""
        after = self.events[:, 1:] + np.array([0, self.found.step / 2])
        scored = self.found.spans[np.isfinite(self.found.scores).any(axis=1)]
        return overlap(after, merge_spans(scored)) > 0.9 * np.diff(after)[:, 0]

    @property
    def searched(self) -> float:
        """The total duration of the steps that have a score."""
        steps = self.scores.dropna(subset="score")
        return (steps["offset"] - steps["onset"]).sum()

    @cached_property
    def lost(self) -> np.ndarray:
        """The onset and offset of each span that has no score."""
        steps = self.scores[self.scores["score"].isna()]
        return merge_spans(steps[["onset", "offset"]].to_numpy())

    @property
    def unwindowed(self) -> np.ndarray:
        """The span after the last whole window, if there is one."""
        last = self.scores[["onset", "offset"]].to_numpy()[-1:]
        is_short = np.diff(last)[:, 0] < self.found.step - 1e-6
        return last[is_short & self.scores["score"].isna().to_numpy()[-1:]]

    @cached_property
    def event_table(self) -> pd.DataFrame:
        """`SeizureDetector.event_table`'s columns, and each event's highest score."""
        onsets, offsets, peaks = self._events.T
        names = self.leads.ch_names or [f"ch{i}" for i in range(self.leads.n_channels)]
        is_absence = overlap(self.events, self._absences[0]) > (offsets - onsets) / 2
        places = [
            locate(self.found, self._layout, *event)
            for event in zip(self.events, is_absence, strict=True)
        ]
        table = {
            "onset": onsets,
            "duration": offsets - onsets,
            "score": peaks,
            "confidence": expit(peaks),
            "channels": [",".join(names[i] for i in chosen) for chosen, _ in places],
            "side": [side for _, side in places],
        }
        return pd.DataFrame(table).astype({"channels": str, "side": str})

    @cached_property
    def _layout(self) -> Layout:
        places = tuple(self.leads.facts.places)
        return Layout(places or (None,) * self.leads.n_channels)

    @cached_property
    def _bursts(self) -> Bursts:
        return find_bursts(self.found)

    @cached_property
    def _absences(self) -> tuple[np.ndarray, np.ndarray]:
        """Their spans, and the score of each one's best window."""
        if self.usual_score is None:
            return np.empty((0, 2)), np.empty(0)
        spans, pooled = self._bursts.absences, pool(self.found.scores)
        scores = [np.fmax.reduce(pooled[self.found.windows_in(*s)]) for s in spans]
        return spans, np.array(scores)

    @cached_property
    def _alarm(self) -> Alarm:
        scores, count = self.found.scores, self.found.n_smoothed
        if self.usual_score is None:
            pooled = pool(smooth(scores, count))
            return Alarm(pooled, pooled)
        bursts = merge_spans(np.concatenate(self._bursts))
        scores = smooth(bridge(scores, overlap(self.found.spans, bursts) > 0), count)
        layout = self._layout if self.found.is_per_channel else Layout((None,))
        return weigh_context(scores, layout, self.found.step, self.usual_score)

    @property
    def _found_absences(self) -> np.ndarray:
        spans, scores = self._absences
        return spans[scores >= self.threshold]

    @cached_property
    def _is_absence(self) -> np.ndarray:
        """Mark the windows that overlap an absence which is an event."""
        return overlap(self.found.spans, self._found_absences) > 0

    def _limits(self, span: np.ndarray) -> np.ndarray:
        """Return the stretch round an alarm that has scores, and no absence."""
        is_scored = np.isfinite(self.found.scores).any(axis=1) & ~self._is_absence
        stretches = merge_spans(self.found.spans[is_scored] + np.array([0, 1e-3]))
        return stretches[overlap(stretches, span[np.newaxis]).argmax()].round(2)


def _is_in(table: pd.DataFrame, span: np.ndarray) -> pd.Series:
    return (table["onset"] < span[1]) & (table["offset"] > span[0])


def _peak(table: pd.DataFrame, span: np.ndarray) -> float:
    return table["score"][_is_in(table, span)].max()
