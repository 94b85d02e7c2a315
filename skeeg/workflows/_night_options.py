"""The options for staging a night."""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, ClassVar

from skeeg._core import Message, PathLike, check_choice
from skeeg.workflows._outputs import FIGURE, Names, refuse_without
from skeeg.workflows._scorings import StageOptions


@dataclass(frozen=True, kw_only=True)
class SleepOptions(StageOptions):
    """The arguments of `stage_recording`."""

    output_suffixes: ClassVar = StageOptions.output_suffixes | {"figure": FIGURE}

    scored: Any = None
    prior: str = "auto"
    eeg: Names = None
    eog: Names = None
    emg: str | None = None
    figure: PathLike | None = None

    def __post_init__(self) -> None:
        refuse_without("eeg", self.eeg or None, eog=self.eog or None, emg=self.emg)

    def check_alone(self) -> None:
        """Refuse options that would be ignored."""
        if self.load and self.save:
            raise ValueError(
                Message("`load` tunes nothing, so there is nothing to `save`.")
            )
        self.refuse_reading_without("scored")

    def choose_prior(self, *, can_do_without: bool) -> str | None:
        """Return "yasa" or None. Scored epochs or loaded rules can replace a prior."""
        prior = check_choice("prior", self.prior, ("auto", "yasa", "none"))
        if prior == "auto" and can_do_without:
            is_usable = self.epoch_length == 30 and find_spec("yasa")
            return "yasa" if is_usable and not self.load else None
        if prior == "none" and not can_do_without:
            raise ValueError(
                Message(
                    "With no prior, give `scored`, the stages of a few epochs, or "
                    "`load`."
                )
            )
        if prior != "none" and not find_spec("yasa"):
            raise ImportError(
                Message(
                    'The pretrained prior needs YASA: pip install "skeeg[yasa]". '
                    "Without it, score a few epochs, and give them as `scored`."
                )
            )
        return None if prior == "none" else "yasa"
