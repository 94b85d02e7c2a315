"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


def file_option(text: str) -> Any:
    """Return an option that takes a file."""
    return Option(help=text, metavar="FILE")


def out_option(what: str) -> Any:
    """Return the option --out."""
    return Option(
        help=f"Write {what} (.csv, .tsv). For a cohort: its table, or a folder.",
        metavar="PATH",
    )


def name_option(text: str) -> Any:
    """Return an option that takes a name."""
    return Option(help=text, metavar="NAME")


Recording = Annotated[
    Path,
    Argument(metavar="FILE", help="The recording: EDF, BDF, or any that MNE reads."),
]
Recordings = Annotated[
    list[Path],
    Argument(
        metavar="FILE...",
        help="The recording; or a cohort: several, a folder or a BIDS dataset.",
    ),
]
Report = Annotated[
    Path | None,
    Option(
        help="Write a page with the evidence (.html). For a cohort: a folder.",
        metavar="PATH",
    ),
]
Jobs = Annotated[int, Option(help="Recordings worked on at once; -1 is one a core.")]
Scheduler = Annotated[
    str | None,
    Option(
        help="A Dask scheduler, whose workers read and analyse a cohort's recordings.",
        metavar="ADDRESS",
    ),
]
Mapping = Annotated[
    str | None,
    Option(
        help="What the scoring's numbers or unknown labels mean: yasa, rk, ucddb, or "
        "pairs such as 0=W,1=N1,5=R."
    ),
]
Column = Annotated[
    str | None,
    name_option(
        "The scoring's column of stages, if it has several; or its place from 0."
    ),
]
EpochLength = Annotated[float, Option(min=1, max=3600, help="Seconds in an epoch.")]
Offset = Annotated[
    float | None,
    Option(
        help="Seconds from the first sample to the scoring's start, if no clock tells."
    ),
]
Load = Annotated[
    Path | None, file_option("Use what --save wrote, and learn nothing anew.")
]
Save = Annotated[Path | None, file_option("Write what was learnt (.json).")]
Seed = Annotated[int, Option(min=0, max=2**32 - 1, help="Fixes every random choice.")]
Overwrite = Annotated[
    bool,
    Option(
        "--overwrite", help="Replace files that exist, but never an input or marks."
    ),
]


Channel = Annotated[
    list[str] | None, name_option("Where to look; repeat it. By default, all EEG.")
]
SeizureLabel = Annotated[
    list[str] | None,
    name_option("The label of seizures, if the events have several; repeat it."),
]
