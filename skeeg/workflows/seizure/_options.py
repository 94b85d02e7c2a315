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
            "train",
            self.train or None,
            marked=self.marked or None,
            seizure_free=self.seizure_free or None,
            false_alarms=self.false_alarms,
            save=self.save,
        )
        if bool(self.train) == bool(self.load):
            raise ValueError(
                Message("Give either `train`, to train a detector, or `load`.")
            )

    def check_alone(self) -> None:
        """Only a cohort scores a loaded detector against marks."""
        refuse_without("train", self.train or None, labels=self.labels or None)
