"""A search's candidates and their records, and ``cv_results_`` from them."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.exceptions import FitFailedWarning

from skeeg._core import warn
from skeeg.model_selection._fit import SINGLE_METRIC, Record
from skeeg.model_selection._racing import race_step


class Results:
    """A row for each candidate, with its records keyed by fold index."""

    def __init__(self, n_folds: int, refit: Any, error_score: float | str) -> None:
        self.params: list[dict[str, Any]] = []
        self.generations: list[int] = []
        self.records: list[dict[int, Record]] = []
        self.n_folds, self._refit = n_folds, refit
        self._error_score = np.nan if error_score == "raise" else error_score
        self._scores = np.empty((0, n_folds))  # of the optimised metric
        self._n_done = np.empty(0, np.int64)

    def add(self, candidates: list[dict[str, Any]], generation: int) -> range:
        """Add candidates that have no records yet, and return their rows."""
        n = len(candidates)
        self.params += candidates
        self.generations += [generation] * n
        self.records += [{} for _ in candidates]
        self._scores = np.vstack([self._scores, np.full((n, self.n_folds), np.nan)])
        self._n_done = np.append(self._n_done, [0] * n)
        return range(len(self.params) - n, len(self.params))

    def record(self, row: int, fold: int, record: Record) -> None:
        """Store a fit. The search optimises the ``refit`` metric, or the first."""
        scores = record.scores.get("test", {})
        first = next(iter(scores.values()), self._error_score)
        is_named = isinstance(self._refit, str)
        self._scores[row, fold] = scores.get(self._refit, first) if is_named else first
        self.records[row][fold] = record
        self._n_done[row] = len(self.records[row])

    def pending_fits(self, rows: range, is_racing: bool) -> list[tuple[int, int]]:
        """Return the rows and folds to fit next. In a race, one fold for each."""
        if is_racing:
            survives, _ = race_step(self._scores, self._n_done)
            return [(row, len(self.records[row])) for row in rows if survives[row]]
        folds = range(self.n_folds)
        return [(r, f) for r in rows for f in folds if f not in self.records[r]]

    def estimated_means(self, rows: range) -> np.ndarray:
        """Return mean scores; for a dropped candidate, an estimate below the best."""
        means = self._scores[rows].mean(axis=1)
        if (is_dropped := self._n_done[rows] < self.n_folds).any():
            _, expected = race_step(self._scores, self._n_done)
            best = np.fmax.reduce(self._scores.mean(axis=1))
            below = np.minimum(expected[rows], np.nextafter(best, -np.inf))
            means[is_dropped] = below[is_dropped]
        return means

    def drop_unfinished(self, start: int) -> None:
        """Remove the rows from ``start`` onwards that lack a fold."""
        kept = [
            row
            for row, fits in enumerate(self.records)
            if row < start or len(fits) == self.n_folds
        ]
        self._scores, self._n_done = self._scores[kept], self._n_done[kept]
        for name in ("params", "generations", "records"):
            setattr(self, name, [getattr(self, name)[row] for row in kept])

    @property
    def has_best(self) -> bool:
        """Whether any candidate has a score on every split."""
        return not np.isnan(self._scores).any(axis=1).all()

    @property
    def metrics(self) -> list[str]:
        """The names of the metrics, or ``[SINGLE_METRIC]`` if there is just one."""
        scores = (r.scores.get("test") for fits in self.records for r in fits.values())
        return list(next(filter(None, scores), [SINGLE_METRIC]))

    def report_failures(self) -> None:
        """Warn of fits that failed, or raise if no candidate can be best."""
        records = [record for fits in self.records for record in fits.values()]
        errors = Counter(record.error for record in records if record.error)
        causes = "".join(f"\n  {text}" for text, _ in errors.most_common(3))
        advice = f"Use error_score='raise' for a traceback. Common errors:{causes}"
        if errors.total() == len(records):
            raise ValueError(
                f"All the fits of all {len(self.params)} candidates failed. Check "
                f"the data and param_distributions. {advice}"
            )
        if not self.has_best:
            always_nan = np.isnan(self._scores[:, : self._n_done.max()]).all(axis=0)
            raise ValueError(
                "No candidate has a score on every split, so none is best; splits "
                f"{np.flatnonzero(always_nan).tolist()} gave NaN for all. Choose a "
                "cv whose test parts hold all classes, or another scoring. "
                + (advice if errors else "")
            )
        if errors:
            warn(
                f"{errors.total()} fits failed out of a total of {len(records)}, and "
                f"score {self._error_score}. {advice}",
                FitFailedWarning,
            )

    def table(self, parts: list[str], is_racing: bool) -> dict[str, Any]:
        """Return ``cv_results_``. The folds that a race skipped are NaN."""
        table: dict[str, Any] = {"generation": np.array(self.generations)}
        is_dropped = self._n_done < self.n_folds
        if is_racing:
            table["dropped"] = is_dropped
        for name in ("fit_time", "score_time"):
            times = self._gather(lambda record, name=name: getattr(record, name))
            table[f"mean_{name}"] = np.nanmean(times, axis=1)
            table[f"std_{name}"] = np.nanstd(times, axis=1)
        for name in dict.fromkeys(name for params in self.params for name in params):
            table[f"param_{name}"] = _masked(self.params, name)
        table["params"] = self.params
        estimates = self.estimated_means(range(len(self.params)))
        for metric in self.metrics:
            for part in parts:
                key = f"{part}_{metric or 'score'}"
                scores = self._gather(
                    lambda r, p=part, m=metric: r.scores.get(p, {}).get(
                        m, self._error_score
                    )
                )
                for fold, column in enumerate(scores.T):
                    table[f"split{fold}_{key}"] = column
                means = table[f"mean_{key}"] = scores.mean(axis=1)
                with np.errstate(invalid="ignore"):  # of infinite scores
                    table[f"std_{key}"] = scores.std(axis=1)
                if n_invalid := np.sum(~np.isfinite(means[~is_dropped])):
                    warn(
                        f"One or more of the {part} scores are non-finite: those of "
                        f"{n_invalid} candidate(s)."
                    )
                if part == "test":
                    table[f"rank_{key}"] = _rank(
                        means, np.where(is_dropped, estimates, np.nan)
                    )
        return table

    def _gather(self, read: Callable[..., float]) -> np.ndarray:
        values = np.full(self._scores.shape, np.nan)
        for row, fits in enumerate(self.records):
            for fold, record in fits.items():
                values[row, fold] = read(record)
        return values


def _rank(*tiers: np.ndarray) -> np.ndarray:
    """Rank in descending order, tier after tier. Rows that are always NaN come last."""
    ranks, n_ranked = np.zeros(len(tiers[0]), np.int32), 0
    for scores in tiers:
        has_score = ~np.isnan(scores)
        ranks[has_score] = n_ranked + rankdata(-scores[has_score], method="min")
        n_ranked += has_score.sum()
    ranks[ranks == 0] = n_ranked + 1
    return ranks


def _masked(candidates: list[dict[str, Any]], name: str) -> np.ma.MaskedArray:
    """Return a parameter's values, masked for the candidates that lack it."""
    values = {i: params[name] for i, params in enumerate(candidates) if name in params}
    are_numbers = all(isinstance(v, int | float | np.number) for v in values.values())
    dtype = np.array([*values.values()]).dtype if are_numbers else object
    column = np.ma.MaskedArray(np.empty(len(candidates), dtype), mask=True)
    for i, value in values.items():
        column[i] = value
    return column
