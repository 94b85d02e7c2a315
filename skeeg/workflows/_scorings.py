"""The stages that go with a recording."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from skeeg._core import (
    UNSCORED,
    Argument,
    Message,
    as_path,
    check_stages,
    is_timed,
    read_receipt,
    warn,
)
from skeeg.io import align_hypnogram, as_hypnogram, column_values, unescape
from skeeg.workflows._outputs import is_path, refuse_without
from skeeg.workflows._stamps import is_from_another_file, stamp_recording
from skeeg.workflows._task import Options, Source

if TYPE_CHECKING:
    from mne.io import BaseRaw

# In a table that has this column, onsets count from the start of the file it names.
RECORDING_COLUMN = "skeeg_recording"


@dataclass(frozen=True, kw_only=True)
class StageOptions(Options):
    """The options of a task that reads a hypnogram."""

    mapping: Any = None
    column: str | int | None = None
    epoch_length: float = 30.0
    offset: float | None = None

    def refuse_reading_without(self, name: str) -> None:
        """Refuse the options for reading a scoring, if the one ``name`` gives none."""
        reading = {"mapping": self.mapping, "column": self.column}
        refuse_without(name, getattr(self, name), **reading, offset=self.offset)


def read_scoring(
    source: Source,
    raw: "BaseRaw",
    options: StageOptions,
    read: Callable[..., pd.Series],
) -> pd.Series | None:
    """Return the stage of each epoch, timed from the first sample of ``raw``.

    It is None without a scoring, and for a BIDS table that was found by its name but
    holds other events.
    """
    if source.scoring is None:
        return None
    if not is_path(source.scoring):
        return align_hypnogram(_as_stages(source, options), raw, offset=options.offset)
    path = as_path(source.scoring)
    try:
        stages = read(path, options.mapping, options.epoch_length, options.column)
    except ValueError as error:
        if not (source.is_guessed and path.stem.endswith("events")):
            raise
        template = "No stages are taken from {name}: {error}"
        warn(Message(template, name=path.name, error=error))
        return None
    # Stamping reads the recording, so it is done only for skeeg's own outputs.
    if read_receipt(path) and is_from_another_file(
        path, stamp_recording(source.file).fingerprint
    ):
        warn(f"skeeg made {path} from another file than {source.file}.")
    offset = options.offset
    if offset is None and _is_timed_from_start(path, source.file):
        offset = 0
    aligned = align_hypnogram(stages, raw, offset=offset)
    # A last partial epoch is usual.
    if (n_lost := (stages != UNSCORED).sum() - (aligned != UNSCORED).sum()) > 1:
        warn(
            f"{n_lost} scored epochs of {path} lie outside the recording, and are left "
            "out."
        )
    return aligned


def _as_stages(source: Source, options: StageOptions) -> pd.Series:
    if options.mapping is not None or options.column is not None:
        raise ValueError(
            Message(
                "`mapping` and `column` are for files. Give stages as W, N1, N2, N3, R."
            )
        )
    if is_timed(source.scoring):
        return source.scoring
    stages = check_stages(source.scoring, "The scoring")
    return as_hypnogram(stages, 0, options.epoch_length)


def _is_timed_from_start(path: Path, recording: Path) -> bool:
    """Whether a scoring is a sheet of this recording. Another's is an error."""
    names = set(map(unescape, column_values(path, RECORDING_COLUMN)))
    if names and names != {recording.name}:
        raise ValueError(
            Message(
                "{path} was written for {names}, not {name}. If that is the same "
                "recording, pass {offset}.",
                path=path,
                names=", ".join(sorted(names)),
                name=recording.name,
                offset=Argument("offset", 0),
            )
        )
    return bool(names)
