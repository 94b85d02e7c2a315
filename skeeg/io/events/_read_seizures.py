"""Reading just the seizures of a file of events."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from skeeg._core import PathLike, seizure_rows
from skeeg.io.events._read_events import read_events

if TYPE_CHECKING:
    from mne.io import BaseRaw


def read_seizures(
    path: PathLike,
    raw: "BaseRaw",
    labels: Sequence[str] | None,
    *,
    is_shared: bool = False,
) -> np.ndarray:
    """Return onsets and offsets, in seconds from the first sample of ``raw``.

    A file that is shared between recordings must name that of each event.
    """
    table = read_events(path, raw=raw)
    if is_shared:
        if "recording" not in table:
            raise ValueError(
                f"{path} does not say which recording each event belongs to. Give a "
                "file of events for each recording."
            )
        table = read_events(path, recording=raw.filenames[0], raw=raw)
    table = seizure_rows(table, path, labels)
    spans = np.column_stack([table["onset"], table["onset"] + table["duration"]])
    if (empty := ~(spans[:, 1] > spans[:, 0])).any():
        raise ValueError(
            f"{path}: the mark at {spans[empty][0, 0]:g} s has no duration. Mark each "
            "seizure from its onset to its end."
        )
    return spans
