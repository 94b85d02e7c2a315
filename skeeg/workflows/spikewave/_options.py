"""The options of the spike-wave task."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from skeeg._core import Message, PathLike
from skeeg.workflows._outputs import FIGURE, TABLE, Names, refuse_without
from skeeg.workflows._scorings import StageOptions


@dataclass(frozen=True, kw_only=True)
class SpikeWaveOptions(StageOptions):
    """The arguments of `measure_spike_waves`."""

    output_suffixes: ClassVar = StageOptions.output_suffixes | {
        "events": TABLE,
        "figure": FIGURE,
        "foci_figure": FIGURE,
    }

    channels: Names = None
    reject: Names = None
    hypnogram: Any = None
    marked: Any = None
    labels: Names = None
    n_iter: int = 300
    events: PathLike | None = None
    figure: PathLike | None = None
    foci_figure: PathLike | None = None

    @property
    def says_auto(self) -> bool:
        """Whether ``hypnogram`` is the word "auto". A Path is never that word."""
        return isinstance(self.hypnogram, str) and self.hypnogram == "auto"

    @cached_property
    def predicts_scoring(self) -> bool:
        """Whether to stage the night. A file or a folder named "auto" comes first."""
        return self.says_auto and not Path("auto").exists()

    def check_alone(self) -> None:
        """Refuse options that would be ignored."""
        self.refuse_reading_without("hypnogram")
        refuse_without(
            "marked", self.marked, labels=self.labels or None, save=self.save
        )
        if self.load and self.marked is not None:
            raise ValueError(
                Message("`marked` tunes a detector and `load` reads one. Give one.")
            )
