"""The shape that every task has: its options, its model and its result."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import PathLike
from skeeg.workflows._channel_choice import choose_eeg
from skeeg.workflows._names import name_of
from skeeg.workflows._outputs import TABLE, Output, list_outputs
from skeeg.workflows._summary import Summary
from skeeg.workflows.report import Page

Line = dict[str, Any]  # of a cohort's table, by column
Writer = Callable[[Path], None]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of a task's function, less the recording.

    A subclass checks in ``__post_init__`` what holds for a cohort too.
    """

    # The fields that name an output, and the suffixes that each may have.
    output_suffixes: ClassVar[dict[str, tuple[str, ...]]] = {
        "save": (".json",),
        "out": TABLE,
        "report": (".html",),
    }

    load: PathLike | None = None
    save: PathLike | None = None
    out: PathLike | None = None
    report: PathLike | None = None
    overwrite: bool = False
    n_jobs: int | None = None
    verbose: int = 0
    random_state: Any = 0

    def check_alone(self) -> None:
        """Check what only holds outside a cohort, where no scoring is looked for."""

    @property
    def predicts_scoring(self) -> bool:
        """Whether the task makes each recording's scoring, so that none is read."""
        return False

    def outputs(self) -> list[Output]:
        """List the files that are asked for."""
        suffixes = self.output_suffixes
        return list_outputs(**{n: (getattr(self, n), suffixes[n]) for n in suffixes})

    def settings(self) -> dict[str, Any]:
        """Return the arguments that shape the result."""
        others = {*self.output_suffixes, "overwrite", "n_jobs", "verbose"}
        names = (option.name for option in fields(self))
        return {name: getattr(self, name) for name in names if name not in others}


class Source(NamedTuple):
    """A recording, and its stages or seizures if it has any."""

    file: Path
    scoring: Any = None  # a path or, outside a cohort, the stages themselves
    is_shared: bool = False  # the scoring covers several recordings
    is_guessed: bool = False  # it was found beside the recording, and not asked for


@dataclass
class Model:
    """What a task applies to each recording, and all that it was made from."""

    estimator: Any = None  # None if it is fitted to each recording, or not yet trained
    train: Callable[[], Any] | None = None
    training: Bunch | None = None  # a description of the training data, for users
    files: list[Path] = field(default_factory=list)
    recordings: list[Path] = field(default_factory=list)  # those that it is trained on
    targets: Any = None  # the labels and groups of those recordings
    libraries: tuple[str, ...] = ()  # optional packages that the result depends on
    finder: Any = None  # an estimator that stands in for a scoring, if none is given

    def fitted(self) -> Any:
        """Return the estimator, and train it at the first call.

        Training comes last, so that a mistake in any input is found before it.
        """
        if self.train:
            self.estimator, self.train = self.train(), None
        return self.estimator


@dataclass(frozen=True, kw_only=True)
class Result(ABC):
    """What a task found, with every view of it."""

    source: Source  # with no scoring, unless that was used
    model: Model
    left_out: dict[str, str]  # the voltage channels that were passed over, and why

    @abstractmethod
    def to_bunch(self) -> Bunch:
        """Return what the task's function gives to users. It holds no EEG."""

    @abstractmethod
    def summary(self) -> Summary:
        """Yield the sentences and tables of the command and of the report."""

    @abstractmethod
    def line(self) -> Line:
        """Return the task's cells of a cohort's table."""

    @abstractmethod
    def writers(self) -> dict[str, Writer]:
        """Return a function for each output but the report, by its option's name."""

    @abstractmethod
    def fill_report(self, page: Page) -> None:
        """Add the result, what was left out, and the evidence."""

    def events(self) -> list[Line]:
        """Return the events that a cohort gathers from all its recordings."""
        return []


class NothingToMeasureError(ValueError):
    """An error for one recording, but an ordinary line of a cohort's table."""

    def __init__(self, message: str, line: Line | None = None) -> None:
        super().__init__(message)
        self.line = line or {}


OptionsT = TypeVar("OptionsT", bound=Options)


class Task(ABC, Generic[OptionsT]):
    """How a command gets from a recording to a result, alone or in a cohort."""

    name: str
    command: str
    function: str  # the name of the public one
    title: str  # of a report
    options_class: type[OptionsT]
    scoring_kind: str  # "stages" or "seizures"
    scoring_option: str | None = None
    out_ending: str  # follows the recording's name, in a cohort's folder
    out_looks_like_marks = False  # so a person's marks may lie under that name
    shown_columns: tuple[str, ...]  # of a cohort's table, on a screen
    shown_digits = 1
    # Options that a cohort refuses, because they fit a model or write a single file.
    fitting_options: tuple[str, ...] = ()
    single_outputs: tuple[str, ...] = ()
    # Options that name training data. The model's stamp stands for them in a cohort.
    training_options: tuple[str, ...] = ()

    @abstractmethod
    def prepare(self, options: OptionsT, file: Path | None) -> Model:
        """Load the model, or gather what it is to be trained on.

        ``file`` is the recording, if there is only one.
        """

    @abstractmethod
    def run(self, source: Source, model: Model, options: OptionsT) -> Result:
        """Analyse one recording. The result writes the outputs."""

    def load_estimator(self, path: Path) -> Any:
        """Read what a cohort saved, if the task lets a cohort ``save``."""
        raise NotImplementedError

    def choose_channels(self, file: PathLike) -> dict[str, list[str]]:
        """Return the channels that are used unless the user names some, by role."""
        return {"eeg": choose_eeg(file)}

    def output_name(self, file: Path) -> str:
        """Return what the names of a recording's outputs start with."""
        return name_of(file)

    def output_folder(self, file: Path, out: Path) -> Path:
        """Return where a recording's output goes, given the folder for all of them."""
        return out

    def could_have_written(self, path: Path, file: Path) -> bool:
        """Whether a file that has no receipt is in the exact form of ``out``."""
        return True

    def review_cohort(self, table: pd.DataFrame) -> None:
        """Warn of what only shows in the whole table."""

    def summarise_cohort(
        self, table: pd.DataFrame, events: list[Line], model: Model, options: OptionsT
    ) -> Summary:
        """Describe a cohort, given the shown columns of its lines without errors."""
        if len(table):
            yield table

    def describe_scores(self, table: pd.DataFrame) -> Summary:
        """Say how a cohort compares with its marks, given its whole table."""
        yield from ()

    def describe_model(self, model: Model) -> Summary:
        """Say what a reader of any of a cohort's lines must know of the model."""
        yield from ()

    def cohort_extras(
        self, table: pd.DataFrame, events: list[Line], model: Model
    ) -> dict[str, Any]:
        """Return further keys of the result of `process_cohort`."""
        return {}
