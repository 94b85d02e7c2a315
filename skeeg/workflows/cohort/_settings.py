"""The options that hold for every recording of a cohort."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from skeeg._core import Argument, Message, as_path, count_threads
from skeeg.model_selection import lasting_fingerprint
from skeeg.workflows._run import scoring_of
from skeeg.workflows._task import Options, Task
from skeeg.workflows.cohort._places import needs_folder


def make_options(task: Task[Any], given: Mapping[str, Any]) -> Options:
    """Return a task's options from keyword arguments."""
    known = {option.name for option in fields(task.options_class)}
    if unknown := [name for name in given if name not in known]:
        raise TypeError(f"{task.function} has no argument {unknown[0]!r}.")
    options: Options = task.options_class(**given)
    return options


def check_options(task: Task[Any], options: Options) -> None:
    """Refuse the options that only make sense for one recording."""
    count_threads(options.n_jobs)
    for names, fix in (
        (task.fitting_options, Message("`load` what you `save` of one")),
        (task.single_outputs, Message("use `report`")),
    ):
        for name in names:
            if getattr(options, name) is not None:
                template = "{name} is for one recording. For a cohort, {fix}."
                raise ValueError(Message(template, name=Argument(name), fix=fix))
    given = scoring_of(task, options)
    if (
        given is not None
        and task.scoring_kind == "stages"
        and not as_path(given).is_dir()
    ):
        raise needs_folder(str(task.scoring_option))


def fingerprint_settings(task: Task[Any], options: Options) -> dict[str, str]:
    """Describe what all lines of a table must share. Each stamps its own scoring."""
    apart = {task.scoring_option, *task.fitting_options, *task.training_options}
    settings = {
        name: lasting_fingerprint(value)
        for name, value in options.settings().items()
        if name not in apart
    }
    save = str(options.save and as_path(options.save).name)
    return settings | {"save": save, "command": task.command}
