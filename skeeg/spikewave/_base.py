"""What the spike-wave detectors share: channels, artifacts, events and the index."""

import math
import re
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from skeeg._core import Message, check_choice, count_threads, find_channels
from skeeg._signals import (
    READ_VALUES,
    Analyser,
    Part,
    SignalEstimator,
    at_rate_of,
    check_count,
    check_length,
    check_rate,
    check_values,
    judge,
    pick_named,
    read_input,
    rows_as_recordings,
    shared_eeg,
)
from skeeg.metrics import event_f1_score
from skeeg.spikewave._analysis import PooledAnalysis
from skeeg.spikewave._combine import Rejection
from skeeg.spikewave._labels import Labels
from skeeg.spikewave._search import SearchPlan, search
from skeeg.spikewave._summary import summarise
from skeeg.spikewave._traces import Traces

SIGNS = {"positive": 1, "negative": -1, "auto": 0}


class SpikeWaveDetector(Analyser[PooledAnalysis], SignalEstimator):
    """Base class. A subclass fits in `_learn`, and defines its search in `_plan`."""

    channels: Any
    band: tuple[float, float] | None
    artifact_limit: float | None
    polarity: str
    reject: Any = None  # default for older pickles
    n_jobs: int | None
    channels_: tuple[Any, ...]
    _picks: list[int]

    def _learn(self, traces: Traces, labels: Labels | None) -> None:
        raise NotImplementedError

    def _plan(self) -> SearchPlan:
        raise NotImplementedError

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from marked complexes or, with no ``y``, take the defaults.

        Parameters
        ----------
        X : windows, or a list of recordings
            Of shape (n_samples, n_channels, n_times), Epochs or a panel; or paths, Raws
            and (n_channels, n_times) arrays of any lengths. A path or a Raw alone is
            one row. Rows last at least 1 s, and arrays are in microvolts.
        y : sequence of n_samples arrays of shape (n_events, 2), optional
            All complexes of each row: onsets and offsets in seconds from its start.

        Returns
        -------
        self
        """
        parts = self._read_parts(X)
        first, names = parts[0], parts[0].ch_names
        if self.channels is None:  # only EEG, as an ECG looks like spike-and-wave
            picks = shared_eeg(parts, type(self).__name__)
        else:
            picks = find_channels("channels", self.channels, names, first.n_channels)
        chosen = tuple(names[i] if names else i for i in picks)
        traces = self._prepare(
            [_pick(part, chosen, picks, first.n_channels) for part in parts], first.rate
        )
        labels = None if y is None else Labels.read(y, traces)
        check_choice("polarity", self.polarity, SIGNS)
        self._learn(traces, labels)
        self.channels_, self._picks = chosen, picks
        self._remember(first)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Find the complexes.

        Parameters
        ----------
        X : windows, or a list of recordings
            As in `fit`, of any length.

        Returns
        -------
        ndarray of shape (n_samples,), of objects
            For each row, an array of shape (n_events, 2): onsets and offsets in
            seconds from the row's start. They are in order, and never overlap.
        """
        return self._analyse(X).events()

    def score(self, X: Any, y: Any) -> float:
        """Compute the event F1, at an intersection over union of 0.4.

        Parameters
        ----------
        X, y
            As in `fit`.

        Returns
        -------
        float
        """
        return event_f1_score(y, self.predict(X))

    def spike_wave_index(
        self,
        X: Any,
        method: str = "duration",
        *,
        hypnogram: Any = None,
        epoch_length: float = 30.0,
    ) -> float:
        """Compute the spike-wave index of all rows together.

        Parameters
        ----------
        X : windows, or a list of recordings
            As in `predict`.
        method : {"duration", "seconds"}, default="duration"
            The share of time inside complexes, as in the paper; or the share of whole
            seconds that hold a spike, to which the cut-offs of 50% and 85% belong.
        hypnogram : array-like of str, optional
            A stage for each epoch of the rows, laid end to end; or a Series whose index
            is named "onset", in seconds; or a list with either for each row. With it,
            only N1, N2 and N3 count.
        epoch_length : float, default=30.0
            Seconds, for a hypnogram that has no onsets.

        Returns
        -------
        float
            A percentage of the time that is not rejected. NaN if none is left.
        """
        column = "index_" + check_choice("method", method, ("duration", "seconds"))
        return float(
            summarise(self._analyse(X), hypnogram, epoch_length)[column].item()
        )

    def summary(
        self,
        X: Any,
        *,
        hypnogram: Any = None,
        epoch_length: float = 30.0,
        by: Any = None,
    ) -> pd.DataFrame:
        """Tabulate both indices, with the time that they rest on.

        Parameters
        ----------
        X, hypnogram, epoch_length
            As in `spike_wave_index`.
        by : str or list of str, optional
            What gets a line of its own:

            - "recording": a row, numbered from 0.
            - "hour": from 0 at the start of ``X``, or with "recording" of each row.
            - "channel"; or "side": left and right, by the channels' names.
            - "stage": N1, N2 and N3.
            - "state": W, NREM and R. Only with this key do W and R count.
            - "cycle": the sleep cycles of Feinberg and Floyd (1979), from 1 in each
              hypnogram.

        Returns
        -------
        pandas.DataFrame
            ``analysed`` and ``rejected`` time in seconds, ``n_complexes``, and
            ``index_duration`` and ``index_seconds`` in percent. ``seconds_low`` is the
            latter without the complexes whose confidence is under 0.8, and
            ``seconds_high`` with the foci that were nearly accepted.
        """
        in_detail = any(key in ("channel", "side") for key in np.ravel(by))
        return summarise(self._analyse(X, in_detail), hypnogram, epoch_length, by)

    def event_table(self, X: Any) -> pd.DataFrame:
        """Describe each complex that `predict` finds.

        Parameters
        ----------
        X : windows, or a list of recordings
            As in `predict`.

        Returns
        -------
        pandas.DataFrame
            ``row``; ``onset`` and ``duration`` in seconds; the ``channel`` that shows
            it best, and its ``amplitude`` there in microvolts from the local
            baseline; ``n_spikes``; ``kind``: "poly-spike", else "overlapped" if the
            next complex closes it, else "simple"; ``confidence``, from 0.5 to 1; and
            its ``focus``, as in `foci`.
        """
        return self._analyse(X).event_table()

    def foci(self, X: Any) -> pd.DataFrame:
        """List the foci: complexes with one field, or channels that fire together.

        `skeeg.plot.plot_foci` draws them, and the parameter ``reject`` leaves one out.

        Parameters
        ----------
        X : windows, or a list of recordings
            As in `predict`.

        Returns
        -------
        pandas.DataFrame
            For each ``row``, the strongest first: the ``focus``, named after its main
            channel, with "#1" and "#2" if two share it; its ``polarity``; the
            ``channels`` that show it; its ``n_complexes``, with their median
            ``amplitude`` in microvolts and ``confidence``; and whether it is
            ``rejected``. Where electrodes are known, its ``side`` is "left", "right",
            "midline" or "generalised", and it peaks at an ``electrode`` in a
            ``region``. ``per_minute`` counts its complexes. A run is three or more,
            each within 1 s of the last: ``run_frequency`` is in hertz, and
            ``run_duration`` the seconds of the longest.
        """
        return self._analyse(X, in_detail=True).foci()

    def _open(self, X: Any, *, is_fitted: bool = False) -> list[Any]:
        names = self.channels_ if is_fitted else np.ravel(self.channels).tolist()
        sfreq = self.sfreq_ if is_fitted else None
        return [at_rate_of(p, names, sfreq) for p in read_input(X, also_equal=True)]

    def _prepare(self, parts: list[Any], sfreq: Any) -> Traces:
        count_threads(self.n_jobs)
        rows, used, is_named = [], [], self.channels is not None
        for part in parts:
            check_rate(part, 50, "Spikes")
            check_length(part, math.ceil(part.rate), "to hold a complex")
            all_channels = list(range(part.n_channels))
            part = part.with_facts(is_chosen=True)  # by fit, whatever their places
            good = all_channels if is_named else part.facts.good_brain(part.n_channels)
            if not good:
                raise ValueError(
                    f"None of the channels {list(part.ch_names)} of {part.name} is "
                    "good EEG. Leave it out, or name the channels to use."
                )
            check_values(
                part.pick(good),
                needs_microvolts=True,
                n_jobs=self.n_jobs,
                uses_bads=is_named,
            )
            # Short rows are judged together, and long ones as they are read.
            is_short = part.n_channels * part.n_times <= READ_VALUES
            for row in map(
                judge, rows_as_recordings(judge(part) if is_short else part)
            ):
                bads = None if is_named else row.facts.bads
                rows.append(row)
                used.append(
                    good if bads is None else [i for i in good if not bads[0, i]]
                )
        return Traces.prepare(rows, used, sfreq, self)

    def _read_traces(self, X: Any) -> Traces:
        """Read the channels that ``fit`` chose."""
        parts = [
            _pick(part, self.channels_, self._picks, self.n_channels_)
            for part in self._read_parts_as_fitted(X)
        ]
        return self._prepare(parts, self.sfreq_)

    def _analyse(self, X: Any, in_detail: bool = False) -> PooledAnalysis:
        traces, names = self._read_traces(X), list(self.channels_)
        reject = self._rejections(traces.rows[0].ch_names)
        return search(traces, self._plan(), names, reject, self.n_jobs, in_detail)

    def _rejections(self, names: Sequence[str] | None) -> list[Rejection]:
        """Resolve ``reject`` among the channels in use."""
        if self.reject is None or np.size(self.reject) == 0:
            return []
        known: Any = self.channels_ if self.ch_names_ else names
        rejections = []
        for item in list(self.reject) if np.ndim(self.reject) else [self.reject]:
            rank = 0
            is_channel = not isinstance(item, str) or item in (known or ())
            if not is_channel and (match := re.fullmatch(r"(.+?) ?#([1-9]\d*)", item)):
                item, rank = match[1], int(match[2])
                item = int(item) if item.isdecimal() and not known else item
            if isinstance(item, str):
                (channel,) = find_channels("reject", item, known, len(self._picks))
            elif item in self._picks:
                channel = self._picks.index(item)
            else:
                raise ValueError(
                    Message(
                        "`reject` must name foci by their channels, among {channels}; "
                        "got {item!r}.",
                        channels=list(self.channels_),
                        item=item,
                    )
                )
            rejections.append(Rejection(channel, rank))
        return rejections


def _pick(part: Part, chosen: tuple, picks: list[int], n_channels: int) -> Part:
    """Pick the chosen channels by name, so that others may be missing, or by index."""
    if isinstance(chosen[0], str) and part.ch_names:
        return pick_named(part, chosen)
    check_count(part, n_channels, "the detector")
    return part.pick(picks)
