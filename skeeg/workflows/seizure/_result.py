"""The seizures of a recording, as tables, sentences and a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import Message, check_labels, merge_spans, overlap, warn
from skeeg._signals import Recording
from skeeg.io import read_seizures, write_events
from skeeg.plot import draw_scores
from skeeg.preprocessing import LONGITUDINAL
from skeeg.seizure import SeizureAnalysis
from skeeg.workflows._summary import (
    Summary,
    describe_left_out,
    describe_pretrained,
    rounded,
)
from skeeg.workflows._task import Line, Model, Result, Writer
from skeeg.workflows.report import (
    ALL_FAULTY,
    Page,
    Traces,
    add_left_out,
    choose_examples,
)
from skeeg.workflows.seizure._options import SeizureOptions
from skeeg.workflows.seizure._scores import count_hits, subject_of

_MAX_EVENTS = 30  # on a screen


@dataclass(frozen=True, kw_only=True)
class SeizureResult(Result):
    """What a detector found in one recording."""

    options: SeizureOptions
    recording: Recording
    analysis: SeizureAnalysis

    def to_bunch(self) -> Bunch:
        """Return the result of `find_seizures`."""
        return combine(self.model, [self])

    def summary(self) -> Summary:
        """Describe the detector, and list the seizures."""
        return summarise_search(self.model, [self], self.options, _MAX_EVENTS)

    @property
    def montage(self) -> str:
        """The channels that were searched, in words."""
        names = self.analysis.leads.ch_names or ()
        is_stored = names == self.recording.ch_names
        kind = "the channels as stored" if is_stored else f"the {LONGITUDINAL} montage"
        return f"{kind}: {', '.join(names)}"

    def counts(self) -> Line:
        """Return how much was searched, and how many seizures were found."""
        return {
            "channels": self.analysis.leads.n_channels,
            "duration": self.analysis.duration,
            "searched": self.analysis.searched,
            "seizures": len(self.analysis.events),
        }

    def line(self) -> Line:
        """Return the counts; with marks that the detector never saw, its score too."""
        line, marks = {"scoring": None, **self.counts()}, self.source.scoring
        trained_on = {path.resolve() for path in self.model.recordings}
        if marks is None or self.source.file.resolve() in trained_on:
            return line
        try:
            return line | {"scoring": marks} | self._score()
        except ValueError as error:
            template = "It is not scored against {name}: {error}"
            warn(Message(template, name=marks.name, error=error))
            return line

    def _score(self) -> Line:
        marked = merge_spans(
            read_seizures(
                self.source.scoring,
                self.recording.raw,
                check_labels(self.options.labels),
                is_shared=self.source.is_shared,
            )
        )
        detected = self.analysis.events
        if len(detected) and np.array_equal(marked.round(3), detected.round(3)):
            raise ValueError(
                "its events are exactly the detector's, so not a person's."
            )
        counts = count_hits(marked, detected, self.analysis.duration)
        return counts | {"subject": subject_of(self.source.file)}

    def events(self) -> list[Line]:
        """Return each seizure's line of the table of events."""
        return self.analysis.event_table.to_dict("records")  # type: ignore[return-value]

    def writers(self) -> dict[str, Writer]:
        """Return the writer of the events."""
        return {"out": self._write_events}

    def _write_events(self, path: Path) -> None:
        table = self.analysis.event_table.drop(columns="score").round({"confidence": 3})
        # A detector of an earlier release writes the files that it wrote then.
        if self.analysis.usual_score is None:
            table = table[["onset", "duration"]]
        write_events(table, path, raw=self.recording.raw, label="sz", overwrite=True)

    def fill_report(self, page: Page) -> None:
        """Add the score over time, some of the events, and the nearest miss."""
        analysis = self.analysis
        events, spans, scores = analysis.event_table, analysis.events, analysis.scores
        page.heading("Result")
        page.say(*summarise_search(self.model, [self], self.options, len(events)))
        with page.figure("The detector's score over time", 3) as ax:
            draw_scores(analysis, ax)
        lost = {
            "Less than a window, at the end": analysis.unwindowed,
            ALL_FAULTY: analysis.lost,
            "No background yet": analysis.lost[analysis.lost[:, 0] == 0],
            "In a window with lost time, or just after one": analysis.lost,
        }
        add_left_out(page, self.left_out, analysis.leads, lost)

        page.heading("Evidence")
        traces = Traces(page, analysis.leads, (1, 30))
        for kind, i in choose_examples(events["score"].to_numpy(), page, "events"):
            event = events.iloc[i]
            caption = f"{kind}: from {event.onset:g} s, highest score {event.score:.2f}"
            caption += f", side {event.side}, led by {event.channels}"
            traces.draw(caption, event.onset - 10, 30, spans)
        steps = scores[["onset", "offset"]].to_numpy()
        between = scores[overlap(steps, merge_spans(spans + np.array([-30, 30]))) == 0]
        for _, step in between.dropna().nlargest(1, "score").iterrows():
            caption = f"The nearest miss: {step.onset:g} s, score {step.score:.2f}"
            traces.draw(caption, step.onset - 15, 30, spans)


def combine(model: Model, results: Sequence[SeizureResult]) -> Bunch:
    """Return the result of `find_seizures` for any number of recordings."""
    events, lines, left_out = [], [], dict[str, str]()
    for result in results:
        name = {"recording": result.source.file.name}
        events.append(pd.DataFrame(name | dict(result.analysis.event_table.items())))
        lines.append(name | result.counts())
        left_out |= result.left_out
    return Bunch(
        detector=model.estimator,
        events=pd.concat(events, ignore_index=True) if events else pd.DataFrame(),
        table=pd.DataFrame(lines),
        training=model.training,
        left_out=left_out,
    )


def summarise_search(
    model: Model,
    results: Sequence[SeizureResult],
    options: SeizureOptions,
    max_events: int = _MAX_EVENTS,
) -> Summary:
    """Describe the detector, and what it found in any number of recordings."""
    combined = combine(model, results)
    yield from describe_detector(model, options)
    for montage in dict.fromkeys(result.montage for result in results):
        yield f"Searched in {montage}."
    yield from describe_left_out(combined.left_out)
    yield from describe_seizures(combined.table, combined.events, max_events)


def describe_detector(model: Model, options: SeizureOptions) -> Summary:
    """Say where the detector comes from, and how its threshold was chosen."""
    detector, training = model.estimator, model.training
    if options.load:
        yield f"The detector is that of {options.load}."
    if detector.card_:
        yield describe_pretrained(detector.card_)
    if training and options.is_adapting:
        yield (
            f"It is adapted to {training.seizures} confirmed seizure(s) in "
            f"{training.recordings} reviewed recording(s), and to all else in them as "
            "rejected. What it finds in those says nothing of its accuracy."
        )
    elif training:
        yield (
            f"Trained on {training.seizures} seizure(s) in {training.recordings} "
            f"recording(s) of {training.patients} patient(s)."
        )
    elif detector.is_adapted_:
        yield "It has been adapted to one patient."
    if detector.card_ and not detector.is_adapted_:
        rate = detector.false_alarms_per_day
        yield (
            f"Its threshold is {detector.threshold_:.2f}, for {rate:g} false alarms a "
            f"day. It gave about {rate / 2:g} in people who were left out of training, "
            "few of whom were hospital patients."
        )
        return
    yield f"Its threshold is {detector.threshold_:.2f}, " + (
        f"chosen for {detector.false_alarms_per_day:g} false alarms a day on "
        f"{detector.threshold_hours_:.1f} seizure-free hours that were held out."
        if detector.threshold_hours_
        else "and its rate of false alarms is unknown."
    )


def describe_seizures(
    table: pd.DataFrame, events: pd.DataFrame, max_events: int = _MAX_EVENTS
) -> Summary:
    """Show a line for each recording, and the first events."""
    if not len(table):
        return
    yield rounded(table, 0)
    if len(events):
        shown = events[:max_events].drop(columns="score")
        yield rounded(shown.assign(confidence=rounded(shown, 2)["confidence"]))
    if len(events) > max_events:
        yield f"Those are the first {max_events} events."
    yield (
        "Times are seconds. The start of a recording is not searched, nor is faulty "
        "or bad time. Look at each event in the EEG: many are false alarms."
    )
