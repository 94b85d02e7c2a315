"""The model that a cohort trains once, saves, and takes up again in a second run."""

from pathlib import Path
from typing import Any

from skeeg._core import content_digest, exists_error, replacing, warn
from skeeg.workflows._run import render
from skeeg.workflows._task import Model, Task
from skeeg.workflows.cohort._ledger import Ledger


def train_or_reload(
    task: Task[Any],
    model: Model,
    stamp: str,
    path: Path,
    ledger: Ledger,
    overwrite: bool,
) -> None:
    """Read the saved model if its ``stamp`` is unchanged; or train and save it."""
    digest = content_digest(path.read_bytes()) if path.exists() else None
    if ledger.saved_model == {"stamp": stamp, "digest": digest}:
        model.estimator, model.train = task.load_estimator(path), None
        return
    may_replace = overwrite or digest in (None, ledger.saved_model.get("digest"))
    is_resumed = any(entry.line for entry in ledger.entries.values())
    if not (may_replace or is_resumed):
        raise exists_error(path)
    content = render(model.fitted().save, path.suffix)
    # A record of format 1 has no digest, but the same training gives the same file.
    if not may_replace and content_digest(content) != digest:
        kept = path.with_name(f"{path.name}.stale")
        if ledger.saved_model or kept.exists() or not _is_older_format(task, path):
            raise exists_error(path)
        path.rename(kept)
        warn(f"{path} is trained anew. The earlier skeeg's model is kept as {kept}.")
    with replacing(path) as draft:
        draft.write_bytes(content)
    ledger.saved_model = {"stamp": stamp, "digest": content_digest(content)}


def _is_older_format(task: Task[Any], path: Path) -> bool:
    """Whether a file is a model that this skeeg reads, but would write differently."""
    try:
        return render(task.load_estimator(path).save, path.suffix) != path.read_bytes()
    except ValueError:
        return False
