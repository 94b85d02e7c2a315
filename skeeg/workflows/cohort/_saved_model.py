"""The model that a cohort trains once, saves, and takes up again in a second run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from skeeg._core import Argument, Message, content_digest, exists_error, replacing, warn
from skeeg.workflows._run import render
from skeeg.workflows._task import Model, Task
from skeeg.workflows.cohort._ledger import Ledger


def train_or_reload(
    task: Task[Any],
    model: Model,
    stamps: Mapping[str, str],
    path: Path,
    ledger: Ledger,
    overwrite: bool,
) -> str | None:
    """Read the saved model if its ``stamps`` are unchanged; or train and save it.

    If an earlier skeeg's model is kept, which training would not give, its digest is
    returned.
    """
    stamp, saved = f"{stamps['model']} {stamps['skeeg']}", ledger.saved_model
    digest = content_digest(path.read_bytes()) if path.exists() else None
    if saved == {"stamp": stamp, "digest": digest}:
        model.estimator, model.train = task.load_estimator(path), None
        return None
    # A record of format 1 has no stamps, and nothing to tell its model by.
    is_resumed = any(entry.line for entry in ledger.entries.values())
    is_its_own = saved.get("digest") == digest if saved else is_resumed
    has_same_data = not saved or saved["stamp"].startswith(stamps["model"])
    may_keep = is_its_own and has_same_data and not overwrite
    if digest and may_keep and _is_older_format(task, path):
        model.estimator, model.train = task.load_estimator(path), None
        ledger.saved_model = {"stamp": stamps["model"], "digest": digest}
        template = (
            "An earlier skeeg trained {path}, and it is used as it is. To train it "
            "anew, give {overwrite}."
        )
        warn(Message(template, path=path, overwrite=Argument("overwrite", True)))
        return digest
    if not (overwrite or digest in (None, saved.get("digest"))):
        raise exists_error(path)
    content = render(model.fitted().save, path.suffix)
    with replacing(path) as draft:
        draft.write_bytes(content)
    ledger.saved_model = {"stamp": stamp, "digest": content_digest(content)}
    return None


def _is_older_format(task: Task[Any], path: Path) -> bool:
    """Whether a file is a model that this skeeg reads, but would write differently."""
    try:
        return render(task.load_estimator(path).save, path.suffix) != path.read_bytes()
    except ValueError:
        return False
