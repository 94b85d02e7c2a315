"""Splitters for personalised methods."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from sklearn.model_selection import BaseCrossValidator
from sklearn.utils import check_consistent_length

from skeeg._core import check_choice, check_flag, check_int, check_seed, group_codes
from skeeg.model_selection._rows import count_rows

_Split = tuple[np.ndarray, np.ndarray]


class CalibrationSplit(BaseCrossValidator):
    """Train on a small share of a patient's rows, and test on the rest.

    This is how a personalised method is used: someone labels a little of a recording.
    The same patient is on both sides by design, so its scores do not hold for new
    patients. With ``groups``, the share is taken from each group.

    Parameters
    ----------
    train_size : float or int, default=0.1
        The share (rounded, at least one row) or the number of rows to train on.
    method : {"random", "blocks"}, default="random"
        Rows at random, or in runs spread evenly from the first row to the last. Rows
        must then be in order of time.
    n_splits : int, default=1
        The number of random draws. Blocks have only one.
    n_blocks : int, default=3
        The number of runs: by default the start, the middle and the end.
    per_group : bool, default=False
        Give each group splits of its own, so that a model sees only one patient. By
        default one model is trained on the shares of all groups together.
    random_state : int or numpy generator, optional
        Fixes the draws.

    Examples
    --------
    >>> from skeeg.model_selection import CalibrationSplit
    >>> train, test = next(CalibrationSplit(0.1, method="blocks").split(range(60)))
    >>> train, len(test)
    (array([ 0,  1, 29, 30, 58, 59]), 54)
    """

    __metadata_request__split: ClassVar = {"groups": True}

    def __init__(
        self,
        train_size: float = 0.1,
        *,
        method: str = "random",
        n_splits: int = 1,
        n_blocks: int = 3,
        per_group: bool = False,
        random_state: Any = None,
    ) -> None:
        self.train_size = train_size
        self.method = check_choice("method", method, ("random", "blocks"))
        self.n_splits = check_int("n_splits", n_splits, 1)
        self.n_blocks = check_int("n_blocks", n_blocks, 1)
        self.per_group = check_flag("per_group", per_group)
        self.random_state = random_state
        if not (isinstance(train_size, float | np.floating) and 0 < train_size < 1):
            check_int("train_size, unless it is a share under 1,", train_size, 1)
        if method == "blocks" and n_splits > 1:
            raise ValueError("Blocks are the same every time. Leave n_splits at 1.")

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Count the splits.

        Parameters
        ----------
        X, y : ignored
        groups : array-like of shape (n_samples,), optional
            Needed with ``per_group``.

        Returns
        -------
        int
        """
        if not self.per_group:
            return self.n_splits
        if groups is None:
            raise ValueError("per_group=True needs groups: the patient of each row.")
        return self.n_splits * len(_rows_by_group(groups))

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[_Split]:
        """Yield the training rows and the test rows of each split, in order.

        Parameters
        ----------
        X : array-like of length n_samples
            Only its length is used.
        y : ignored
        groups : array-like of shape (n_samples,), optional
            The patient of each row. By default all rows are one patient's.

        Yields
        ------
        train, test : ndarray of int
        """
        check_consistent_length(X, y, groups)
        self.get_n_splits(groups=groups)
        patients = (
            [np.arange(count_rows(X))] if groups is None else _rows_by_group(groups)
        )
        rng = check_seed(self.random_state)
        for members in [[rows] for rows in patients] if self.per_group else [patients]:
            for _ in range(self.n_splits):
                train = np.concatenate([r[self._choose(len(r), rng)] for r in members])
                yield np.sort(train), np.setdiff1d(np.concatenate(members), train)

    def _choose(self, n: int, rng: np.random.Generator) -> np.ndarray:
        size = self.train_size
        n_train = max(1, round(size * n)) if size < 1 else int(size)
        if n_train >= n:
            raise ValueError(
                f"train_size={size} leaves nothing to test of a patient's {n} row(s). "
                "Lower it, or cut the recording into more rows."
            )
        if self.method == "random":
            return rng.permutation(n)[:n_train]
        runs = np.array_split(np.arange(n_train), min(self.n_blocks, n_train))
        # The test rows are divided evenly among the gaps between the runs.
        skipped = np.linspace(0, n - n_train, len(runs)).round().astype(int)
        return np.concatenate(
            [run + skip for run, skip in zip(runs, skipped, strict=True)]
        )


class NoSplit(BaseCrossValidator):
    """One split that trains and scores on all rows: for tuning, never for testing.

    The spike-wave and sleep papers tune on the few labelled rows with no inner split.
    As a search's ``cv`` this does the same. ``best_score_`` is then a training score,
    so test on other rows, and do not use it for models that can memorise.

    Examples
    --------
    >>> from skeeg.model_selection import NoSplit
    >>> list(NoSplit().split(range(3)))
    [(array([0, 1, 2]), array([0, 1, 2]))]
    """

    def __init__(self) -> None:  # scikit-learn's repr reads this signature
        pass

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Count the splits.

        Parameters
        ----------
        X, y, groups : ignored

        Returns
        -------
        int
            Always 1.
        """
        return 1

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[_Split]:
        """Yield all rows, twice.

        Parameters
        ----------
        X : array-like of length n_samples
            Only its length is used.
        y, groups : ignored

        Yields
        ------
        train, test : ndarray of int
        """
        yield np.arange(count_rows(X)), np.arange(count_rows(X))


def _rows_by_group(groups: Any) -> list[np.ndarray]:
    codes = group_codes(groups)
    return [np.flatnonzero(codes == code) for code in range(codes.max() + 1)]
