"""The options of the seizure task."""

from dataclasses import dataclass

from skeeg._core import Message
from skeeg.workflows._outputs import Names, Paths, refuse_without
from skeeg.workflows._task import Options


@dataclass(frozen=True, kw_only=True)
class SeizureOptions(Options):
    """The arguments of `find_seizures`."""

    train: Paths | None = None
    marked: Paths | None = None
    seizure_free: Paths | None = None
    labels: Names = None
    false_alarms: float | None = None
    channels: Names = None

    def __post_init__(self) -> None:
        refuse_without(
            "train", self.train or None, seizure_free=self.seizure_free or None
        )
        if self.save is not None and not self.is_learning:
            raise ValueError(Message("`save` needs `train` or `marked`."))
        if self.load and self.false_alarms is not None:
            raise ValueError(
                Message(
                    "`false_alarms` needs `train` or the detector that ships, and no "
                    "`load`: a saved detector has its threshold."
                )
            )

    @property
    def is_learning(self) -> bool:
        """Whether a detector is trained or adapted."""
        return bool(self.train or self.marked)

    @property
    def is_adapting(self) -> bool:
        """Whether the marks correct a detector that exists."""
        return self.is_learning and bool(self.load or not self.train)

    def check_alone(self) -> None:
        """Only a cohort scores a detector against marks that it finds."""
        if self.labels and not self.is_learning:
            raise ValueError(Message("`labels` needs `train` or `marked`."))
