"""A recording's spike-and-wave complexes, as tables, sentences, figures and a page."""

from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import NREM
from skeeg._signals import Recording
from skeeg.io import write_events, write_table
from skeeg.plot import draw_foci, draw_index, name_place
from skeeg.spikewave import MorphologySWIDetector, PooledAnalysis
from skeeg.workflows._outputs import drawing
from skeeg.workflows._summary import (
    Hint,
    Summary,
    describe_channels,
    describe_left_out,
    rounded,
)
from skeeg.workflows._task import Line, Result, Writer
from skeeg.workflows.report import (
    ALL_FAULTY,
    Page,
    Traces,
    add_left_out,
    choose_examples,
)
from skeeg.workflows.spikewave._options import SpikeWaveOptions
from skeeg.workflows.spikewave._stages import describe_prediction
from skeeg.workflows.spikewave._table import describe_rise, study_columns

_MAX_FOCI, _MAX_LISTED = 6, 12  # in a figure, and in the summary


@dataclass(frozen=True, kw_only=True)
class SpikeWaveResult(Result):
    """What a detector found in one recording."""

    options: SpikeWaveOptions
    recording: Recording
    detector: MorphologySWIDetector
    analysis: PooledAnalysis
    stages: pd.Series | None
    predicted_by: str | None  # None unless the stages are predicted
    table: pd.DataFrame  # the indices of the whole and of its parts
    tuning: Bunch | None

    @cached_property
    def foci(self) -> pd.DataFrame:
        """A line for each focus."""
        return self.analysis.foci().drop(columns="row")

    @cached_property
    def complexes(self) -> pd.DataFrame:
        """A line for each complex."""
        return (
            self.analysis.event_table().drop(columns="row").assign(label="spike-wave")
        )

    def to_bunch(self) -> Bunch:
        """Return the result of `measure_spike_waves`."""
        return Bunch(
            table=self.table,
            hypnogram=self.stages,
            predicted_by=self.predicted_by,
            foci=self.foci,
            events=self.complexes,
            detector=self.detector,
            ch_names=self.recording.raw.ch_names,
            sfreq=self.recording.rate,
            tuning=self.tuning,
            left_out=self.left_out,
        )

    def summary(self) -> Summary:
        """Describe the detector, and show the foci and the indices."""
        names, rate = self.recording.raw.ch_names, self.recording.rate
        yield describe_channels(self.source.file, names, rate)
        yield from describe_left_out(self.left_out)
        yield from self._describe_detector()
        if len(self.foci):
            yield self._tabulate_foci()
            if len(rest := self.foci[_MAX_LISTED:]):
                yield (
                    f"{len(rest)} weaker foci, with {rest['n_complexes'].sum()} "
                    "complexes, count too. The table of complexes names them."
                )
            yield (
                "count and per min are of complexes. runs gives their frequency, and "
                "the longest run. µV is the spike's height, signed by its polarity."
            )
            yield Hint("--foci-figure draws each focus, and --reject leaves one out.")
        else:
            yield "No focus was found."
        if self.predicted_by:
            yield describe_prediction(self.predicted_by)
        bounds = {"seconds_low": "low", "seconds_high": "high"}
        yield rounded(self.table.rename(columns=bounds))
        yield (
            "analysed and rejected are seconds. index_duration is the percentage of "
            "time in complexes, and index_seconds that of seconds with a spike, which "
            "would be low or high if the doubtful complexes went one way or the other."
        )
        if self.stages is not None:
            yield "Only NREM counts, in every line but W and R."
            yield describe_rise(self.table)

    def _tabulate_foci(self) -> pd.DataFrame:
        lines = [
            {
                "focus": focus.focus,
                "place": name_place(focus) or "unknown",
                "count": focus.n_complexes,
                "per min": focus.per_minute,
                "runs": "none"
                if pd.isna(focus.run_frequency)
                else f"{focus.run_frequency:.1f} Hz, {focus.run_duration:.0f} s",
                "µV": f"{'-' if focus.polarity == 'negative' else '+'}"
                f"{abs(focus.amplitude):.0f}",
                "confidence": f"{focus.confidence:.2f}",
                "rejected": "yes" if focus.rejected else "no",
            }
            for focus in self.foci[:_MAX_LISTED].itertuples()
        ]
        return rounded(pd.DataFrame(lines))

    def _describe_detector(self) -> Summary:
        if (tuning := self.tuning) and not len(tuning.marks):
            yield (
                f"The {np.diff(tuning.stretches).sum():.1f} s that are marked as "
                "reviewed hold no complex, so the detector keeps its default shapes."
            )
        elif tuning:
            yield (
                f"Tuning on {len(tuning.marks)} complexes in {len(tuning.stretches)} "
                f"stretch(es), {np.diff(tuning.stretches).sum():.1f} s in all, "
            ) + (
                "marked as reviewed."
                if tuning.is_stated
                else "taken to run from mark to mark."
            )
            yield (
                f"Training score: event F1 {tuning.training_score:.2f} on those same "
                "marks. Expect less elsewhere."
            )
        elif self.options.load:
            yield f"The detector is that of {self.options.load}."
        else:
            yield "The detector has its defaults."
            yield Hint("--marked tunes it to the patient.")

    def line(self) -> Line:
        """Return the indices of the whole and its parts, and the foci that count."""
        foci = self.foci["focus"][~self.foci["rejected"].astype(bool)]
        line: Line = dict(self.table.iloc[0])
        line["foci"] = " ".join(map(str, foci)) or None
        if self.stages is not None:
            line |= study_columns(self.table) | {"predicted_by": self.predicted_by}
        return line

    def writers(self) -> dict[str, Writer]:
        """Return the writers of the detector, the tables and the figures."""
        raw = self.recording.raw
        return {
            "save": self.detector.save,
            "out": partial(write_table, self.table),
            "events": partial(write_events, self.complexes, raw=raw, overwrite=True),
            "figure": self._draw_index,
            "foci_figure": self._draw_foci,
        }

    def _draw_index(self, path: Path) -> None:
        height = 3.5 if self.stages is None else 5.5
        with drawing(path, self.source.file.name, height) as ax:
            draw_index(self.analysis, self.stages, self.options.epoch_length, None, ax)

    def _draw_foci(self, path: Path) -> None:
        height = 1.0 + 2.1 * min(max(len(self.foci), 1), _MAX_FOCI)
        with drawing(path, self.source.file.name, height) as ax:
            draw_foci(self.analysis, ax)

    def fill_report(self, page: Page) -> None:
        """Add the index over time, each focus's waveform, and some complexes."""
        (row,), stages = self.analysis.rows, self.stages
        epoch_length = self.options.epoch_length
        page.heading("Result")
        page.say(*self.summary())
        with page.figure("The index over time", 3.2 if stages is None else 5) as ax:
            draw_index(self.analysis, stages, epoch_length, None, ax)
        lost = {
            f"Over {self.detector.artifact_limit} µV": row.artifact_spans,
            ALL_FAULTY: row.rejected,
            "Next to a fault, and over the limit": row.rejected,
        }
        if stages is not None:
            onsets = stages.index[~stages.isin(NREM)].to_numpy(float)
            reason = f"Not {'predicted' if self.predicted_by else 'scored'} as NREM"
            lost[reason] = np.c_[onsets, onsets + epoch_length]
        # Time is lost where all channels of the main focus have a fault.
        needed = next((f["channels"] for f in row.foci if not f["rejected"]), ())
        add_left_out(page, self.left_out, self.recording, lost, needed=needed)

        page.heading("Evidence")
        if n_foci := min(len(self.foci), _MAX_FOCI):
            caption = (
                "Mean waveforms. A true focus has a pointed spike, then a slow wave."
            )
            with page.figure(caption, 0.4 + 2.1 * n_foci) as ax:
                draw_foci(self.analysis, ax)
        traces = Traces(page, self.recording, self.detector.band or (None, None))
        events = self.complexes
        spans = np.c_[events["onset"], events["onset"] + events["duration"]]
        confidence = events["confidence"].to_numpy()
        for kind, i in choose_examples(confidence, page, "complexes"):
            event = events.iloc[i]
            caption = (
                f"{kind}: {event.onset:.2f} s in {event.channel}, confidence "
                f"{event.confidence:.2f}"
            )
            traces.draw(caption, event.onset - 2.5, 5, spans, event.channel)
        if not len(events):
            traces.draw_any(row.rejected, 10)
