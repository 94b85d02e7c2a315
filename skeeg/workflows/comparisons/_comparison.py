"""What a comparison consists of."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sklearn.utils import Bunch

from skeeg._core import Message

SIMULATED = "SIMULATED EEG, which says nothing about real patients"


@dataclass(frozen=True)
class Comparison:
    """One comparison. The first score is the one that is tested."""

    description: str
    dataset: Bunch
    cv: Any
    scoring: Any  # a dict of scorers, or a scorer that gives a dict
    estimators: dict[str, Any]


def refuse_data(task: str, path: Path | None) -> None:
    """Refuse real EEG for a task that has none."""
    if path is not None:
        raise ValueError(
            Message(
                "There is no public labelled EEG for the task {task}, so it runs only "
                "on simulation. Leave out `data`.",
                task=task,
            )
        )
