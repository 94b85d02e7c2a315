"""The options of the postictal task."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from skeeg._core import Message, PathLike, check_int, check_labels, check_real
from skeeg.io import check_names
from skeeg.workflows._outputs import FIGURE, Names, Paths, refuse_without
from skeeg.workflows._task import Options


@dataclass(frozen=True, kw_only=True)
class SuppressionOptions(Options):
    """The arguments of `measure_suppression`."""

    output_suffixes: ClassVar = Options.output_suffixes | {"figure": FIGURE}

    seizure_end: float | str | Sequence[float | str] | None = None
    seizures: PathLike | None = None
    labels: Names = None
    marked: Paths | None = None
    channels: Names = None
    length: float = 300.0
    figure: PathLike | None = None

    def __post_init__(self) -> None:
        check_names(self.channels)
        check_labels(self.labels)
        check_real(Message("`length`, in seconds,"), self.length, 10, 3600)
        check_int("random_state", self.random_state, 0, 2**32 - 1)
        if self.seizure_end is not None and self.seizures is not None:
            raise ValueError(Message("Give either `seizure_end` or `seizures`."))

    def check_alone(self) -> None:
        """Refuse options that would be ignored."""
        refuse_without("seizures", self.seizures, labels=check_labels(self.labels))
        if self.load and (self.marked or self.save):
            raise ValueError(
                Message("`load` takes a trained detector, so drop `marked` and `save`.")
            )
