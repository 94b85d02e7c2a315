"""A search's records on disk.

An optimiser's state is not stored. Given the same seed and the same scores it proposes
the same candidates, so a search resumes by running again with its fits looked up.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skeeg._core import PathLike, as_path, check_int, load_json, save_json
from skeeg.model_selection._fingerprint import lasting_fingerprint
from skeeg.model_selection._fit import Record
from skeeg.model_selection._results import Results
from skeeg.model_selection._rows import Splits

_FORMAT = "SearchCheckpoint", 1


class Checkpoint:
    """The file of one search. ``settings`` names all that must match on resuming.

    ``seed`` and ``splits`` are the file's, if it exists: an unseeded search or splitter
    would draw others.
    """

    def __init__(
        self, path: PathLike, settings: Mapping[str, Any], splits: Splits
    ) -> None:
        self._path = as_path(path)
        self._settings = {k: lasting_fingerprint(v) for k, v in settings.items()}
        self.seed, self.splits = int(np.random.default_rng().integers(2**53)), splits
        self._entries: list[dict[str, Any]] = []
        self._records: list[dict[int, Record]] = []
        if self._path.is_file():
            self._read()
        else:
            self._write()  # so that an unwritable path fails at once

    def __len__(self) -> int:
        return len(self._entries)

    def restore(self, results: Results, rows: range) -> None:
        """Copy the stored records of ``rows`` to ``results``, instead of fitting."""
        stored = [
            entry["fingerprint"] for entry in self._entries[rows.start : rows.stop]
        ]
        if stored != [lasting_fingerprint(results.params[row]) for row in rows]:
            self._refuse("candidates, as from another seed or version of numpy")
        for row in rows:
            for fold, record in self._records[row].items():
                results.record(row, fold, record)

    def save(self, results: Results, rows: range) -> None:
        """Append ``rows`` to the file, atomically."""
        for row in rows:
            records = results.records[row]
            self._entries.append(
                {
                    "params": {k: repr(v) for k, v in results.params[row].items()},
                    "fingerprint": lasting_fingerprint(results.params[row]),
                    "fits": [_as_json(records[fold]) for fold in range(len(records))],
                }
            )
        self._write()

    def _write(self) -> None:
        # The file's key for the settings is "subjects". It does not mean patients.
        content = {"subjects": self._settings, "seed": self.seed, "splits": self.splits}
        save_json(self._path, *_FORMAT, {**content, "candidates": self._entries}, None)

    def _read(self) -> None:
        with load_json(self._path, *_FORMAT, writer="a search") as stored:
            known = stored["subjects"]  # a later version may have more
            changed = [k for k, v in self._settings.items() if known.get(k, v) != v]
            self.seed = check_int("seed", stored["seed"], 0)
            splits = [
                (np.array(train, np.intp), np.array(test, np.intp))
                for train, test in stored["splits"]
            ]
            self._entries = list(stored["candidates"])
            for entry in self._entries:
                if not (entry["fingerprint"] and 0 < len(entry["fits"]) <= len(splits)):
                    raise ValueError("a candidate lacks its fits.")
                self._records.append(dict(enumerate(map(_from_json, entry["fits"]))))
        if changed:
            self._refuse(", ".join(changed))
        self.splits = splits

    def _refuse(self, what: str) -> None:
        raise ValueError(
            f"The checkpoint {self._path} is of another search, which differs in its "
            f"{what}. Delete it to start afresh, or give this search its own file."
        )


def _as_json(record: Record) -> dict[str, Any]:
    scores = {  # JSON has no NaN
        part: {k: v if np.isfinite(v) else str(v) for k, v in by_metric.items()}
        for part, by_metric in record.scores.items()
    }
    return vars(record) | {"scores": scores}


def _from_json(fit: Any) -> Record:
    scores = {
        part: {metric: float(value) for metric, value in by_metric.items()}
        for part, by_metric in fit["scores"].items()
    }
    return Record(
        float(fit["fit_time"]), float(fit["score_time"]), scores, fit["error"]
    )
