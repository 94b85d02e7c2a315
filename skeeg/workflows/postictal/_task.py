"""The postictal task: a detector and the 10 µV rule, applied after each seizure."""

from pathlib import Path

import numpy as np
import pandas as pd

from skeeg._core import Message, check_labels, merge_spans, warn
from skeeg._signals import Recording, analyse
from skeeg.io import check_names, find_file, read_seizures
from skeeg.postictal import AmplitudePGESDetector, PGESDetector, tabulate_durations
from skeeg.seizure import SeizureDetector
from skeeg.workflows._channel_choice import channels_in, find_left_out
from skeeg.workflows._marks_guard import warn_of_output
from skeeg.workflows._summary import Summary
from skeeg.workflows._task import Line, Model, NothingToMeasureError, Source, Task
from skeeg.workflows.postictal._crops import (
    crop_after,
    open_ecg,
    open_leads,
    read_ends,
)
from skeeg.workflows.postictal._options import SuppressionOptions
from skeeg.workflows.postictal._result import SIMULATED_DETECTOR, SuppressionResult
from skeeg.workflows.postictal._training import (
    make_features,
    plan_simulation,
    plan_training,
)


class SuppressionTask(Task[SuppressionOptions]):
    """Measures postictal suppression."""

    name, command, function = "postictal", "pges", "measure_suppression"
    title = "Postictal suppression"
    options_class = SuppressionOptions
    scoring_kind, scoring_option = "seizures", "seizures"
    out_ending = "_pges.csv"
    shown_columns = "seizures", "duration", "ending", "rule_duration", "rule_ending"
    fitting_options, single_outputs = ("marked", "save"), ("figure",)

    def prepare(self, options: SuppressionOptions, file: Path | None) -> Model:
        """Plan the detector; for one file without seizures, that of seizures too.

        A cohort gets none, or its table would mix detected ends with marked ones.
        """
        model = self._plan_detector(options, file)
        if file and options.seizure_end is None and options.seizures is None:
            model.finder = SeizureDetector.pretrained().set_params(montage=None)
        return model

    def _plan_detector(self, options: SuppressionOptions, file: Path | None) -> Model:
        """Load the detector, or plan to train it on marks or on simulation."""
        if options.load:
            path = find_file(options.load)
            return Model(PGESDetector.load(path), files=[path])
        if options.marked and file:
            return plan_training(options, file)
        return plan_simulation(options)

    def run(
        self, source: Source, model: Model, options: SuppressionOptions
    ) -> SuppressionResult:
        """Measure the suppression after each seizure of one recording."""
        if options.seizure_end is not None:
            source = source._replace(scoring=None)
        elif source.scoring is None and model.finder is None:
            raise ValueError(
                Message(
                    "No file of its seizures was found. Name one as NAME_events.tsv, "
                    "or give `seizures` or `seizure_end`."
                )
            )
        names = check_names(options.channels)
        leads = open_leads(source.file, names)
        if model.finder:
            onsets, ends = _detect_seizures(model.finder, leads)
        else:
            onsets, ends = _read_seizures(source, leads, options)
        ecg = open_ecg(source.file, leads)
        crops = [crop_after(leads, ecg, end, options.length, onsets) for end in ends]
        # The rule comes first, so that bad input fails before any training.
        by_rule = AmplitudePGESDetector(montage=None).duration_table(crops)
        detector = model.fitted()
        if options.save:
            detector.save(options.save)
        analyses = analyse(detector, make_features(options).transform(crops))
        table = pd.DataFrame({"recording": source.file.name, "onset": ends})
        return SuppressionResult(
            source=source,
            model=model,
            left_out=find_left_out(source.file, channels_in(leads), names),
            options=options,
            leads=leads,
            analyses=analyses,
            table=table.join(
                [tabulate_durations(analyses), by_rule.add_prefix("rule_")]
            ),
        )

    def summarise_cohort(
        self,
        table: pd.DataFrame,
        events: list[Line],
        model: Model,
        options: SuppressionOptions,
    ) -> Summary:
        """Say too if the detector knows only simulation."""
        if len(table):
            yield table
            if not options.load:
                yield SIMULATED_DETECTOR


def _detect_seizures(
    detector: SeizureDetector, leads: Recording
) -> tuple[np.ndarray, np.ndarray]:
    """Return the onsets, and the ends that have EEG after them."""
    (analysis,) = analyse(detector, [leads])
    onsets, ends = analysis.events.T
    if not (is_seen := analysis.has_seen_end).any():
        template = (
            "The pretrained detector finds no seizure whose end it can see in {name}. "
            "Give `seizure_end` or `seizures`."
        )
        raise ValueError(Message(template, name=leads.name))
    for onset, end in analysis.events[~is_seen].tolist():
        template = (
            "The seizure from {onset} s is left out: at {end} s it runs into lost time "
            "or the recording's end. To measure it, give `seizure_end`."
        )
        warn(Message(template, onset=round(onset), end=round(end)))
    return onsets, ends[is_seen]


def _read_seizures(
    source: Source, leads: Recording, options: SuppressionOptions
) -> tuple[np.ndarray, np.ndarray]:
    """Return the onsets and ends. Marks that overlap or touch are one seizure."""
    if source.scoring is None:
        ends = read_ends(options.seizure_end, leads)
        return ends, ends
    path, labels = find_file(source.scoring), check_labels(options.labels)
    warn_of_output(path)
    spans = merge_spans(
        read_seizures(path, leads.raw, labels, is_shared=source.is_shared)
    )
    if not len(spans):
        template = "{path} has no seizure" + (
            " with the `labels` {labels}." if labels else "."
        )
        message = Message(template, path=path, labels=labels)
        raise NothingToMeasureError(message, {"seizures": 0})
    return spans[:, 0], spans[:, 1]


POSTICTAL = SuppressionTask()
