"""The seizure task: a detector, applied to recordings."""

import re
from collections.abc import Sequence
from copy import copy
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from skeeg._core import collect_warnings
from skeeg._signals import analyse, open_recording
from skeeg.io import check_names, open_raw, read_seizures, write_events
from skeeg.seizure import SeizureDetector
from skeeg.workflows._bids import mirror_folder
from skeeg.workflows._channel_choice import channels_in, find_left_out, read_brain
from skeeg.workflows._run import render
from skeeg.workflows._summary import Summary
from skeeg.workflows._task import Line, Model, Source, Task
from skeeg.workflows.seizure._options import SeizureOptions
from skeeg.workflows.seizure._result import (
    SeizureResult,
    describe_detector,
    describe_seizures,
)
from skeeg.workflows.seizure._scores import describe_scores, tabulate_scores
from skeeg.workflows.seizure._training import plan_model


class SeizureTask(Task[SeizureOptions]):
    """Finds seizures."""

    name, command, function = "seizure", "seizures", "find_seizures"
    title = "Seizures"
    options_class = SeizureOptions
    scoring_kind = "seizures"
    out_ending, out_looks_like_marks = "_events.tsv", True
    shown_columns = (
        *("channels", "duration", "searched", "seizures"),
        *("marked", "found", "false_alarms"),
    )
    shown_digits = 0
    training_options = "train", "marked", "seizure_free"

    def prepare(self, options: SeizureOptions, file: Path | None) -> Model:
        """Load the detector, or gather the marked recordings."""
        return self.prepare_for(options, [file] if file else [])

    def prepare_for(self, options: SeizureOptions, files: list[Path]) -> Model:
        """Prepare to search these files, which ``marked`` may be the marks of."""
        check_names(options.channels)
        return plan_model(options, files)

    def load_estimator(self, path: Path) -> SeizureDetector:
        """Read a saved detector."""
        return SeizureDetector.load(path)

    def run(
        self, source: Source, model: Model, options: SeizureOptions
    ) -> SeizureResult:
        """Search one recording."""
        return self.search([source], model, options)[0]

    def search(
        self, sources: Sequence[Source], model: Model, options: SeizureOptions
    ) -> list[SeizureResult]:
        """Search recordings, several at once if ``n_jobs`` allows."""
        names = check_names(options.channels)
        raws = [read_brain(source.file, names) for source in sources]
        recordings = list(map(open_recording, raws, (str(s.file) for s in sources)))
        detector = model.fitted()
        detector.set_params(n_jobs=options.n_jobs, verbose=options.verbose)
        if options.save:  # at once, since training is slow and a search can fail
            detector.save(options.save)
        if names:  # they are searched as they are, by a loaded detector too
            detector = copy(detector).set_params(montage=None)
        analyses = analyse(detector, recordings) if sources else []
        return [
            SeizureResult(
                source=source,
                model=model,
                left_out=find_left_out(source.file, channels_in(analysis.leads), names),
                options=options,
                recording=recording,
                analysis=analysis,
            )
            for source, recording, analysis in zip(
                sources, recordings, analyses, strict=True
            )
        ]

    def output_name(self, file: Path) -> str:
        """Return the name that BIDS gives a recording's table of events."""
        return re.sub("_i?eeg$", "", file.stem)

    def output_folder(self, file: Path, out: Path) -> Path:
        """Mirror a BIDS dataset's tree, as SzCORE's evaluator expects."""
        return mirror_folder(file, out)

    def could_have_written(self, path: Path, file: Path) -> bool:
        """Whether writing a table's events anew gives the same bytes."""
        try:
            with collect_warnings():
                raw = open_raw(file)
                spans = read_seizures(path, raw, None)
                write = partial(write_events, spans, raw=raw, label="sz")
                return render(write, path.suffix) == path.read_bytes()
        except (ValueError, OSError):
            return False

    def summarise_cohort(
        self,
        table: pd.DataFrame,
        events: list[Line],
        model: Model,
        options: SeizureOptions,
    ) -> Summary:
        """Describe the detector too, and list the first events."""
        yield from describe_detector(model, options)
        yield from describe_seizures(table, _tabulate(events))

    def describe_scores(self, table: pd.DataFrame) -> Summary:
        """Show SzCORE's scores, if any recording has marks."""
        return describe_scores(table)

    def cohort_extras(
        self, table: pd.DataFrame, events: list[Line], model: Model
    ) -> dict[str, Any]:
        """Return the scores, the events, the detector and what it was trained on."""
        return {
            "scores": tabulate_scores(table),
            "events": _tabulate(events),
            "detector": model.estimator,
            "training": model.training,
        }


def _tabulate(events: list[Line]) -> pd.DataFrame:
    columns = "recording onset duration score confidence channels side".split()
    return pd.DataFrame(events, columns=columns)


SEIZURE = SeizureTask()
