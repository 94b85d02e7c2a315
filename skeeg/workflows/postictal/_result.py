"""The suppression after each seizure, as a table, sentences, a figure and a page."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skeeg._signals import Recording
from skeeg.io import VERSION, VERSION_COLUMN, write_table
from skeeg.plot import draw_suppression, plot_suppression
from skeeg.postictal import SuppressionAnalysis
from skeeg.workflows._outputs import drawing
from skeeg.workflows._summary import (
    Hint,
    Summary,
    describe_channels,
    describe_left_out,
    describe_pretrained,
)
from skeeg.workflows._task import Line, Result, Writer
from skeeg.workflows.postictal._options import SuppressionOptions
from skeeg.workflows.report import MOST_FAULTY, Page, add_left_out

SIMULATED_DETECTOR = (
    "The detector was trained on SIMULATED EEG, and has not been tested on real "
    "postictal suppression."
)
_DETECTED_ENDS = (
    "No seizure was given, so the ends are those that the pretrained seizure detector "
    "found. An event may be a false alarm, or end too early: check each in the EEG."
)


@dataclass(frozen=True, kw_only=True)
class SuppressionResult(Result):
    """What the detector and the 10 µV rule found after a recording's seizures."""

    options: SuppressionOptions
    leads: Recording
    analyses: list[SuppressionAnalysis]  # the detector's
    table: pd.DataFrame

    def to_bunch(self) -> Bunch:
        """Return the result of `measure_suppression`."""
        return Bunch(
            table=self.table,
            detector=self.model.estimator,
            training=self.model.training,
            ch_names=list(self.leads.ch_names or ()),
            sfreq=self.leads.rate,
            left_out=self.left_out,
            seizure_detector=self.model.finder,
        )

    def summary(self) -> Summary:
        """Describe the detector, and show each duration beside the rule's."""
        leads, table, training = self.leads, self.table, self.model.training
        yield describe_channels(self.source.file, leads.ch_names or (), leads.rate)
        yield from describe_left_out(self.left_out)
        if self.model.finder:
            yield _DETECTED_ENDS
            yield describe_pretrained(self.model.finder.card_)
        if training is None:
            yield f"The detector is that of {self.options.load}."
        elif training.is_simulated:
            yield SIMULATED_DETECTOR
            yield Hint("--marked trains it on your own recordings.")
        else:
            yield (
                f"Trained on {training.seizures} marked seizure(s) in "
                f"{training.recordings} recording(s)."
            )
        shown = {"seizure end": list(map("{:.10g}".format, table["onset"]))}
        if is_late := table[["delay", "rule_delay"]].any(axis=None):
            delays = table[["delay", "rule_delay"]].max(axis=1)
            shown["delay"] = list(map("{:.0f}".format, delays))
        for prefix, duration, verdict in (
            ("", "suppression", "over 50 s"),
            ("rule_", "10 µV rule", "by the rule over 50 s"),
        ):
            bounds = table[f"{prefix}duration"], table[f"{prefix}at_most"]
            shown[duration] = list(map(_describe_bounds, *bounds))
            answers = table[f"{prefix}prolonged"].map({True: "yes", False: "no"})
            shown[verdict] = list(answers.fillna("unknown"))
        yield pd.DataFrame(shown)
        endings = {*table["ending"], *table["rule_ending"]}
        yield "Times are seconds."
        if is_late:
            yield (
                "Activity goes on after a seizure's marked end, which may be early. "
                "Suppression is counted from the end of that delay."
            )
        if "hidden" in endings:
            yield (
                "Faulty or bad time hides an end, or activity that may still be the "
                "seizure does, so only bounds are known."
            )
        if "not reached" in endings:
            yield "A suppression lasts as long as the recording, or as --length allows."
        if table["hidden"].any():
            yield "A duration includes lost time that has suppression after it."
        yield "The rule cannot look past artifacts."
        yield Hint("Check each end in the EEG: --figure draws it.")

    def line(self) -> Line:
        """Return the number of seizures, and the line of the longest suppression."""
        table = self.table.drop(columns="recording")
        return {"seizures": len(table), **dict(table.iloc[table["duration"].argmax()])}

    def writers(self) -> dict[str, Writer]:
        """Return the writers of the table and the figure."""
        table, delays = self.table, ["delay", "rule_delay"]
        # Without a delay, the file is the one that earlier releases wrote.
        table = table if table[delays].any(axis=None) else table.drop(columns=delays)
        table = table.assign(**{VERSION_COLUMN: VERSION})
        return {"out": partial(write_table, table), "figure": self._draw}

    @property
    def _panel_height(self) -> float:
        return min(8, 1.8 + 0.25 * self.leads.n_channels)

    def _draw(self, path: Path) -> None:
        title = f"{self.source.file.name}: suppression after each seizure, at 0.5-30 Hz"
        n_seizures = len(self.table)
        with drawing(
            path, title, n_seizures * self._panel_height, n_seizures
        ) as panels:
            for ax, row in zip(panels, self.table.itertuples(), strict=True):
                draw_suppression(self.leads, row, ax)

    def fill_report(self, page: Page) -> None:
        """Add the traces and the detector's probability after each seizure."""
        table = self.table
        page.heading("Result")
        page.say(*self.summary())
        hidden = table[[a.is_in_lost_time for a in self.analyses]]
        starts = (hidden["onset"] + hidden["delay"]).to_numpy()[:, np.newaxis]
        spans = starts + hidden[["duration", "at_most"]].to_numpy()
        lost = {MOST_FAULTY: spans, "Too faint to judge, or next to lost time": spans}
        crops = table[["onset"]].to_numpy() + np.array([0, self.options.length])
        add_left_out(page, self.left_out, self.leads, lost, within=crops)
        if seconds := table["hidden"].sum():
            page.say(
                f"{seconds:g} s that could not be judged lie within a suppression."
            )

        page.heading("Evidence")
        for row, analysis in zip(table.itertuples(), self.analyses, strict=True):
            caption = f"After the seizure that ends at {row.onset:g} s, at 0.5-30 Hz"
            with page.figure(caption, self._panel_height) as ax:
                draw_suppression(self.leads, row, ax)
            with page.figure("The detector's probability, second by second", 2.4) as ax:
                end = analysis.delay + analysis.duration
                plot_suppression(analysis.probability, y_pred=end, ax=ax)


def _describe_bounds(lower: float, upper: float) -> str:
    if upper == np.inf:
        return f"at least {lower:.0f}"
    return f"{lower:.0f} to {upper:.0f}" if upper > lower else f"{lower:.0f}"
