"""JSON files that say what they hold, and in which version of its format."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skeeg._core.files import PathLike, as_path, replacing

_HEAD_BYTES = 4096
_BEFORE_OBJECT = b" \t\r\n\0\xef\xbb\xbf\xfe\xff"  # white space and byte order marks


class StoredMixin:
    """Provides ``save`` and ``load``, built on `_to_record` and `_from_record`."""

    _stored_format: ClassVar[tuple[str, int]]  # its name, and the version to write
    _stored_indent: ClassVar[int | None] = 2

    def _to_record(self) -> dict[str, Any]:
        raise NotImplementedError

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> Self:
        """Check a record of any version, and return the fitted estimator."""
        raise NotImplementedError

    def save(self, path: PathLike) -> None:
        """Write the parameters, and what was learnt, to a JSON file that holds no EEG.

        Parameters
        ----------
        path : path-like
            The file, which is replaced if it exists.
        """
        check_is_fitted(self)
        save_json(path, *self._stored_format, self._to_record(), self._stored_indent)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what `save` wrote. No code is run from the file.

        Parameters
        ----------
        path : path-like
            The file.

        Returns
        -------
        estimator
            Fitted.
        """
        with load_json(path, *cls._stored_format) as record:
            return cls._from_record(record)


def save_json(
    path: PathLike,
    kind: str,
    version: int,
    content: dict[str, Any],
    indent: int | None = 2,
) -> None:
    """Write ``content`` whole or not at all, replacing any file at ``path``."""
    record = {"format": f"skeeg.{kind}", "version": version, **content}
    text = json.dumps(record, indent=indent, allow_nan=False, default=_plain)
    with replacing(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"{value!r} cannot be saved as JSON. Use numbers, text or lists.")


@contextmanager
def load_json(
    path: PathLike,
    kind: str,
    version: int,
    *,
    writer: str | None = None,
) -> Iterator[Any]:
    """Yield a file's content. Faults in reading it are reported with its name."""
    wrong = f"{path} is not a file that {writer or kind + '.save'} wrote"
    with as_path(path).open("rb") as file:
        # No size is refused, as `save_json` refuses none. A large file of another kind,
        # such as a recording, fails on its first bytes.
        data = file.read(_HEAD_BYTES)
        if data.lstrip(_BEFORE_OBJECT).startswith(b"{"):
            data += file.read()
    try:
        record = json.loads(data, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{wrong}: {error}") from None
    if not isinstance(record, dict) or record.get("format") != f"skeeg.{kind}":
        raise ValueError(f'{wrong}: it lacks "format": "skeeg.{kind}".')
    if type(record.get("version")) is not int or record["version"] < 1:
        raise ValueError(f'{path} is damaged: "version" must be a whole number.')
    if record["version"] > version:
        raise ValueError(
            f"{path} has format version {record.get('version')!r}, and this skeeg "
            f"reads up to {version}. Upgrade skeeg."
        )
    try:
        yield record
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        fault = f"it lacks {error}." if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged: {fault}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = [key for key, _ in pairs]
    if len(set(keys)) < len(keys):
        raise ValueError(f"it gives {max(keys, key=keys.count)!r} twice.")
    return dict(pairs)
