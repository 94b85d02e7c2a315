"""One recording of a cohort through a command, to its line of the table."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skeeg._core import UNSCORED, merge_spans, warn
from skeeg.io import open_raw, read_hypnogram, read_seizures
from skeeg.metrics import szcore_scores
from skeeg.workflows._pairing import bids_name, name_of
from skeeg.workflows._seizures import find_seizures, search_files
from skeeg.workflows._spike_waves import measure_spike_waves
from skeeg.workflows._staging import stage_recording
from skeeg.workflows._suppression import measure_suppression

Line = dict[str, Any]


class Item(NamedTuple):
    """A recording with its scoring, and where its own outputs go."""

    file: Path
    scoring: Path | None
    is_shared: bool  # the scoring covers several recordings
    is_guessed: bool  # it was found beside the recording, and not asked for
    out: Path | None
    report: Path | None

    @property
    def outputs(self) -> dict[str, Any]:
        """The arguments for them. That no other file is replaced has been checked."""
        return {"out": self.out, "report": self.report, "overwrite": True}


def _left_out(found: Any) -> Line:
    listed = (f"{name} ({why})" for name, why in found.left_out.items())
    return {"left_out": ", ".join(listed) or None}


def _spike_waves(item: Item, options: Mapping[str, Any]) -> Line:
    scoring, own = _hypnogram(item, options)
    found = measure_spike_waves(item.file, hypnogram=scoring, **own, **item.outputs)
    foci = found.foci[~found.foci["rejected"].astype(bool)]["focus"]
    whole = found.table.iloc[0].to_dict()
    return {
        "scoring": scoring,
        **whole,
        "foci": " ".join(map(str, foci)) or None,
    } | _left_out(found)


def _stages(item: Item, options: Mapping[str, Any]) -> Line:
    scoring, own = _hypnogram(item, options)
    found = stage_recording(item.file, scoring, **own, **item.outputs)
    counts = {"epochs": len(found.scored), "scored": (found.scored != UNSCORED).sum()}
    return {
        "scoring": scoring,
        "prior": found.prior,
        **counts,
        **found.statistics,
    } | _left_out(found)


def _hypnogram(item: Item, options: Mapping[str, Any]) -> tuple[Path | None, Line]:
    """Return the scoring, unless it is a BIDS table of other events; and options."""
    scoring, reading = item.scoring, ("mapping", "column", "offset")
    if scoring and item.is_guessed and scoring.stem.endswith("events"):
        try:
            length = options.get("epoch_length", 30)
            read_hypnogram(
                scoring, options.get("mapping"), length, options.get("column")
            )
        except ValueError as error:
            warn(f"No stages are taken from {scoring.name}: {error}")
            scoring = None
    return scoring, {k: v for k, v in options.items() if scoring or k not in reading}


def _marked_seizures(item: Item, labels: Any) -> np.ndarray:
    assert item.scoring
    raw = open_raw(item.file)
    return merge_spans(
        read_seizures(item.scoring, raw, labels, is_shared=item.is_shared)
    )


def _seizures(item: Item, options: Mapping[str, Any]) -> Line:
    model, settings = options["model"], options["settings"]
    found = search_files([item.file], model, settings | item.outputs)
    line = {"scoring": None, **found.table.iloc[0].drop("recording")} | _left_out(found)
    line["events"] = found.events.drop(columns="recording").to_dict("records")
    if item.scoring is None or item.file.resolve() in model.trained_on:
        return line
    try:
        true = _marked_seizures(item, settings["labels"])
        own = found.events[["onset", "duration"]].to_numpy().cumsum(axis=1)
        scores = szcore_scores([true], [own], line["duration"])
    except ValueError as error:
        warn(f"It is not scored against {item.scoring.name}: {error}")
        return line
    counts = (scores[f"n_{name}"] for name in ("seizures", "hits", "false_alarms"))
    names = "marked", "found", "false_alarms"
    return line | {"scoring": item.scoring} | dict(zip(names, counts, strict=True))


def _suppression(item: Item, options: Mapping[str, Any]) -> Line:
    own = dict(options)
    if own.get("seizure_end") is None:
        if item.scoring is None:
            raise ValueError(
                "No file of its seizures was found. Name one as NAME_events.tsv, or "
                "give `seizures` or `seizure_end`."
            )
        if not len(_marked_seizures(item, own.get("labels"))):
            return {"scoring": item.scoring, "seizures": 0}
        own["seizures"] = item.scoring
    found = measure_suppression(item.file, **own, **item.outputs)
    table = found.table
    longest = table.drop(columns="recording").loc[table["duration"].idxmax()]
    return {
        "scoring": own.get("seizures"),
        "seizures": len(table),
        **longest,
    } | _left_out(found)


class Command(NamedTuple):
    """How a command goes through a cohort."""

    workflow: Callable[..., Any]  # whose arguments are the options
    make_line: Callable[[Item, Mapping[str, Any]], Line]
    scoring_kind: str
    scoring_name: str | None  # the workflow's argument for a scoring
    out_ending: str
    shown: str  # the columns of a short table
    for_one: tuple[str, ...] = ()  # arguments that need a single recording
    name: Callable[[Path], str] = name_of  # of a recording's outputs


COMMANDS = {
    "seizures": Command(
        find_seizures,
        _seizures,
        "seizures",
        None,
        "_events.tsv",
        "channels duration searched seizures marked found false_alarms",
        name=bids_name,
    ),
    "swi": Command(
        measure_spike_waves,
        _spike_waves,
        "stages",
        "hypnogram",
        "_swi.csv",
        "part analysed n_complexes index_duration index_seconds",
        ("marked", "labels", "save", "events", "figure", "foci_figure"),
    ),
    "stage": Command(
        stage_recording,
        _stages,
        "stages",
        "scored",
        "_staged.csv",
        "epochs scored total_sleep_time sleep_efficiency",
        ("save", "figure"),
    ),
    "pges": Command(
        measure_suppression,
        _suppression,
        "seizures",
        "seizures",
        "_pges.csv",
        "seizures duration ending rule_duration rule_ending",
        ("marked", "save", "figure"),
    ),
}
