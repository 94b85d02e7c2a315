"""The four tasks: their names, and what a comparison of each consists of."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sklearn.utils import Bunch

from skeeg._core import check_choice

SIMULATED = "SIMULATED EEG, which says nothing about real patients"
COMMAND_OF = {
    "seizure": "seizures",
    "spikewave": "swi",
    "sleep": "stage",
    "postictal": "pges",
}


def check_task(argument: str, value: Any) -> str:
    """Return the task that ``value`` names, by its own name or by its command's."""
    tasks = {command: task for task, command in COMMAND_OF.items()}
    name = check_choice(argument, value, [*COMMAND_OF, *tasks])
    return tasks.get(name, name)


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
            f"There is no public labelled EEG for the task {task}, so it runs only on "
            "simulation. Leave out `data`."
        )
