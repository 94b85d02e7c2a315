"""What a seizure detector found in one recording."""

from dataclasses import dataclass
from functools import cached_property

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
        for span, score in zip(*self._absences, strict=True):
            is_in = self._is_in(table, span) & table["score"].notna()
            table.loc[is_in, "score"] = table["score"][is_in].clip(lower=score)
        return table

    @cached_property
    def events(self) -> np.ndarray:
        """The onset and offset of each seizure."""
        merge_gap = check_real("merge_gap", self.merge_gap, 0)
        if self.usual_score is None:
            return alarms_at(self.scores, self.threshold, merge_gap)
        delay = self.found.step * (self.found.n_smoothed - 1) / 2
        edges = [
            refine_edges(self.found, span, self._limits(span), delay)
            for span in self._alarms(merge_gap)
        ]
        refined = merge_spans(np.reshape(edges, (-1, 2)))
        absences = self._found_absences
        # A longer seizure may start or end like an absence.
        reach = np.array([-1, 1]) * self.found.length
        is_part = overlap(absences + reach, refined) > 0
        parts = merge_spans(np.r_[refined, absences[is_part]] + reach / 2) - reach / 2
        return merge_spans(np.r_[parts, absences[~is_part]])

    def _alarms(self, merge_gap: float) -> np.ndarray:
        """Return the spans from where an alarm is raised, while it is sustained.

        They stop at an absence, which a false alarm would otherwise swallow.
        """
        raising, sustaining = (
            self.found.tabulate(np.where(self._is_absence, np.nan, values))
            for values in self._alarm
        )
        # The rhythmic slowing on either side of an absence raises no alarm of its own.
        near = merge_spans(self._found_absences + np.array([-1, 1]) * self.found.length)
        is_near = overlap(raising[["onset", "offset"]].to_numpy(), near) > 0
        raising.loc[is_near & raising["score"].notna(), "score"] = -np.inf
        raised = alarms_at(raising, self.threshold)
        # The score may dip for as long as it is smoothed over.
        dip = min(merge_gap, self.found.step * self.found.n_smoothed)
        sustained = alarms_at(sustaining, self.threshold, dip)
        # What leads up to an alarm is no part of it, or its discount would be undone.
        owners = sustained[:, 0].searchsorted(raised[:, 0], "right") - 1
        alarms = np.c_[raised[:, 0], sustained[owners, 1]]
        return merge_spans(np.r_[alarms, alarms_at(raising, self.threshold, merge_gap)])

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
        # An alarm comes after the EEG that raises it, so it can follow a brief event.
        lag = 0 if self.usual_score is None else self.found.step * self.found.n_smoothed
        onsets, offsets = self.events.T
        reaches = np.c_[onsets, np.minimum(offsets + lag, np.r_[onsets, np.inf][1:])]
        scores = self.scores
        peaks = np.array(
            [scores["score"][self._is_in(scores, s)].max() for s in reaches]
        )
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

    @staticmethod
    def _is_in(table: pd.DataFrame, span: np.ndarray) -> pd.Series:
        return (table["onset"] < span[1]) & (table["offset"] > span[0])
