"""Several estimators on the same folds."""

import warnings
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn import get_config
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.metrics import check_scoring
from sklearn.model_selection import (
    GroupKFold,
    StratifiedGroupKFold,
    check_cv,
)
from sklearn.pipeline import Pipeline
from sklearn.utils import indexable
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import has_fit_parameter
from tqdm.auto import tqdm

from skeeg._core import check_flag, group_codes, open_workers, warn
from skeeg.metrics import sensitivity_scorer, specificity_scorer
from skeeg.model_selection._callbacks import Task
from skeeg.model_selection._epochs import (
    epochs_as_array,
    is_split_as_array,
    only_predicts,
)
from skeeg.model_selection._evaluation import Evaluation
from skeeg.model_selection._fit import Candidate, Fold, Record
from skeeg.model_selection._rows import Splits, as_positions, count_rows
from skeeg.model_selection._splits import CalibrationSplit, NoSplit
from skeeg.model_selection._stateless_steps import StatelessSteps
from skeeg.model_selection._steps import Steps

_SKEEG_SCORERS = {"specificity": specificity_scorer, "sensitivity": sensitivity_scorer}


def compare(
    estimators: Mapping[str, Any],
    X: Any,
    y: Any,
    *,
    groups: Any = None,
    cv: Any = None,
    scoring: Any = None,
    per_group: bool = False,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> pd.DataFrame:
    r"""Cross-validate named estimators on the same folds; test each against the best.

    Folds share training rows, so a plain paired t-test is too confident. This one has
    the correction of Nadeau and Bengio, for score differences :math:`d` on :math:`k`
    folds:

    .. math:: t = \bar d \big/ \sqrt{(1 / k + n_{test} / n_{train})\, s_d^2}

    Folds that have no row in common, as of a `CalibrationSplit` per group, need none.

    Parameters
    ----------
    estimators : dict of str to estimator
        What to compare. Each is cloned, and fitted anew on every fold. Leading steps
        that Pipelines have in common are fitted once a fold, and count in the times of
        each. A `skeeg.PostictalFeatures` that leads one, alone or behind filters,
        learns nothing: it is computed once for all folds, and is not timed.
    X : array-like, mne.Epochs or nested panel, of length n_samples
        Whatever the estimators take.
    y : array-like of length n_samples
        The targets.
    groups : array-like of shape (n_samples,), optional
        The patient of each row. Searches among the estimators get the training rows'
        groups for their own splitters. A warning tells if ``cv``, or the splitter of a
        search, ignores them.
    cv : int, splitter or iterable of splits, optional
        As in scikit-learn, but with ``groups`` a number of folds (5 by default, or one
        a group if there are fewer) keeps each group whole.
    scoring : str, callable, list of str or dict, optional
        As in scikit-learn, with the further names "sensitivity" and "specificity".
        Higher is better. By default each estimator's ``score``.
    per_group : bool, default=False
        Give a line for each estimator and group, in place of the summary.
    n_jobs : int, optional
        The number of fits at once.
    verbose : int, default=0
        1 shows a progress bar.

    Returns
    -------
    pandas.DataFrame
        A row per estimator, in the order given. For each metric: ``mean_<metric>`` and
        ``std_<metric>`` over the folds, and ``p_<metric>``, two-sided, against the
        estimator with the best mean (NaN for that one; not adjusted for the number of
        estimators). A single metric is called ``score``. Then ``fit_time`` and
        ``score_time``, in seconds a fold. ``attrs["scores"][metric][name]`` lists the
        folds' scores. Folds on which a metric is NaN are left out, with a warning.

        With ``per_group``, the index is (estimator, group) and each metric is a column:
        the score on that group's test rows, averaged if several folds test it.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.dummy import DummyClassifier
    >>> from sklearn.svm import SVC
    >>> from skeeg.model_selection import compare
    >>> estimators = {"svm": SVC(), "chance": DummyClassifier()}
    >>> table = compare(estimators, *load_iris(return_X_y=True))
    >>> table[["mean_score", "std_score", "p_score"]].round(3)  # doctest: +ELLIPSIS
               mean_score  std_score  p_score
    estimator...
    svm             0.967      0.024      NaN
    chance          0.333      0.000      0.0
    """
    if not (isinstance(estimators, Mapping) and estimators):
        raise ValueError(
            "estimators must be a dict of names and estimators, as {'svm': SVC()}; "
            f"got {estimators!r}."
        )
    if isinstance(X, pd.DataFrame) and X.index.nlevels > 1 and len(X) > len(y):
        raise ValueError(
            "X has a line for each time point, and splitters need one for each sample. "
            "Convert the panel with sktime.datatypes.convert_to(X, 'numpy3D')."
        )
    if check_flag("per_group", per_group) and groups is None:
        raise ValueError("per_group=True needs groups: the patient of each row.")
    X, y, groups = indexable(X, y, groups)
    splits = _make_splits(
        cv, X, y, groups, any(map(is_classifier, estimators.values()))
    )
    codes = group_codes(groups) if per_group else None
    folds = [_make_fold(*split, codes, count_rows(X)) for split in splits]
    records: dict[str, dict[int, Record]] = {name: {} for name in estimators}
    n_fits = len(estimators) * len(splits)
    with (
        open_workers(n_jobs, (X, y)) as workers,
        tqdm(total=n_fits, unit="fit", disable=not verbose, leave=False) as bar,
    ):
        for rows, batch in _by_input(estimators, X, scoring):
            evaluation = Evaluation(rows, y, folds, workers, Task(), expects_more=False)
            evaluation.expect([_candidate(e, scoring, groups) for e in batch.values()])
            pairs = list(product(range(len(batch)), range(len(splits))))
            for (number, fold), record in evaluation.run(pairs):
                records[list(batch)[number]][fold] = record
                bar.update()
    if per_group:
        tables = {name: _by_group(fits, groups) for name, fits in records.items()}
        return pd.concat(tables, names=["estimator", "group"])
    return _summarise({name: _by_fold(fits) for name, fits in records.items()}, splits)


def _make_fold(
    train: np.ndarray, test: np.ndarray, codes: np.ndarray | None, n_rows: int | None
) -> Fold:
    """Make a fold whose test rows are scored together, or group by group."""
    train, test = as_positions(train), as_positions(test)
    if codes is None:
        return Fold(train, {"test": test}, n_rows)
    parts = {code: test[codes[test] == code] for code in np.unique(codes[test])}
    return Fold(train, parts, n_rows)


def _by_input(
    estimators: Mapping[str, BaseEstimator], X: Any, scoring: Any
) -> list[tuple[Any, dict[str, BaseEstimator]]]:
    """Group estimators by input, as they can share steps only on the same input."""
    stateless, batches = StatelessSteps(X, scoring), dict[int, tuple[Any, Any]]()
    as_array = None
    for name, original in estimators.items():
        estimator, rows = stateless.split(original)
        if is_split_as_array(rows, estimator, scoring):
            rows = as_array = epochs_as_array(X) if as_array is None else as_array
        batches.setdefault(id(rows), (rows, {}))[1][name] = estimator
    return list(batches.values())


def _candidate(estimator: BaseEstimator, scoring: Any, groups: Any) -> Candidate:
    scorer = check_scoring(estimator, _resolve_scoring(scoring))
    params, score_params = _group_params(estimator, groups), {}
    if params and get_config()["enable_metadata_routing"]:
        wanted = get_routing_for_object(scorer).consumes("score", params)
        score_params = dict.fromkeys(wanted, groups)
    steps = Steps(clone(estimator))
    return Candidate(
        steps, scorer, only_predicts(scoring), params, score_params, "raise"
    )


def _name_metrics(scores: dict[str, float]) -> dict[str, float]:
    return {metric or "score": value for metric, value in scores.items()}


def _by_fold(records: dict[int, Record]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            f"test_{metric}": x
            for metric, x in _name_metrics(record.scores["test"]).items()
        }
        | {"fit_time": record.fit_time, "score_time": record.score_time}
        for _, record in sorted(records.items())
    )


def _by_group(records: dict[int, Record], groups: Any) -> pd.DataFrame:
    items = [item for fold in sorted(records) for item in records[fold].scores.items()]
    table = pd.DataFrame(
        [_name_metrics(scores) for _, scores in items], [code for code, _ in items]
    )
    table = table.groupby(level=0).mean()
    return table.set_axis(pd.unique(np.asarray(groups))[table.index])


def _resolve_scoring(scoring: Any) -> Any:
    """Replace skeeg's scorer names, which scikit-learn lacks, by the scorers."""
    if isinstance(scoring, str):
        return _SKEEG_SCORERS.get(scoring, scoring)
    if isinstance(scoring, Mapping):
        return {name: _resolve_scoring(scorer) for name, scorer in scoring.items()}
    if isinstance(scoring, list | tuple | set) and all(
        isinstance(name, str) for name in scoring
    ):
        return {name: _resolve_scoring(name) for name in scoring}
    return scoring


def _make_splits(cv: Any, X: Any, y: Any, groups: Any, classifier: bool) -> Splits:
    if groups is None:
        return list(check_cv(cv, y, classifier=classifier).split(X, y))
    codes = group_codes(groups)
    n_groups = int(codes.max()) + 1
    if cv is None or isinstance(cv, int | np.integer):
        if n_groups < 2:
            raise ValueError(
                "All rows are in one group, so none can be held out. Group by "
                "recording, or give cv a splitter and no groups."
            )
        n_folds = min(5, n_groups) if cv is None else int(cv)
        # With one fold per group, stratifying gains nothing and can empty a fold.
        stratify = classifier and n_folds < n_groups
        stratify = stratify and type_of_target(y) in ("binary", "multiclass")
        cv = (StratifiedGroupKFold if stratify else GroupKFold)(n_folds)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The groups parameter is ignored")
        splits = list(check_cv(cv).split(X, y, groups))
    leaks = any(np.isin(codes[test], codes[train]).any() for train, test in splits)
    if leaks and not isinstance(cv, CalibrationSplit):  # it does so by design
        warn(
            "cv puts rows of one group on both sides of a split, so the scores do not "
            "hold for new patients. Use GroupKFold or LeaveOneGroupOut."
        )
    return splits


def _group_params(estimator: BaseEstimator, groups: Any) -> dict[str, Any]:
    """Return the fit parameters that take ``groups`` to the splitters inside."""
    if groups is None:
        return {}
    routes = _group_param_names(estimator)
    if get_config()["enable_metadata_routing"]:
        routes = list(get_routing_for_object(estimator).consumes("fit", ["groups"]))
    return dict.fromkeys(routes, groups)


def _group_param_names(estimator: BaseEstimator) -> list[str]:
    """Name the parameters of ``fit`` that want groups; warn of searches that do not."""
    if isinstance(estimator, Pipeline):
        steps = estimator.steps
        return [
            f"{name}__{key}" for name, step in steps for key in _group_param_names(step)
        ]
    cv = getattr(estimator, "cv", None)
    cv_needs_groups = bool(get_routing_for_object(cv).consumes("split", ["groups"]))
    if not any(hasattr(estimator, k) for k in ("param_grid", "param_distributions")):
        takes_groups = cv_needs_groups or (
            hasattr(estimator, "fit") and has_fit_parameter(estimator, "groups")
        )
        return ["groups"] if takes_groups else []
    if not (cv_needs_groups or isinstance(cv, NoSplit)):
        warn(
            f"The cv of {type(estimator).__name__} ignores groups, so it tunes with "
            "patients on both sides. The outer scores hold; give it cv=GroupKFold()."
        )
    # A search keeps "groups" for its splitter, and passes the rest to its estimator.
    inner = [key for key in _group_param_names(estimator.estimator) if key != "groups"]
    return ["groups", *inner] if cv_needs_groups else inner


def _summarise(results: dict[str, pd.DataFrame], splits: Splits) -> pd.DataFrame:
    ratio = sum(len(test) / len(train) for train, test in splits) / len(splits)
    used = np.concatenate([np.union1d(*split) for split in splits])
    if len(np.unique(used)) == len(used):  # independent folds, as with one per patient
        ratio = 0.0
    table = pd.DataFrame(index=pd.Index(list(results), name="estimator"))
    by_fold = {}
    for key in next(iter(results.values())):
        if not key.startswith("test_"):
            continue
        metric = key.removeprefix("test_")
        scores = pd.DataFrame({name: result[key] for name, result in results.items()})
        by_fold[metric] = scores.to_dict("list")
        # Every estimator loses the same folds, so that the means stay comparable.
        defined = scores.dropna()
        if len(defined) < len(scores):
            warn(
                f"{metric!r} is NaN on {len(scores) - len(defined)} of {len(scores)} "
                "folds, which are left out for every estimator."
            )
        table[f"mean_{metric}"] = defined.mean()
        table[f"std_{metric}"] = defined.std()
        table[f"p_{metric}"] = _test_against_best(defined.to_numpy(), ratio)
    for key in ("fit_time", "score_time"):
        table[key] = [result[key].mean() for result in results.values()]
    table.attrs["scores"] = by_fold
    return table


def _test_against_best(scores: np.ndarray, test_to_train: float) -> np.ndarray:
    """Return a p-value for each column of ``(n_folds, n_estimators)``."""
    n_folds, n_estimators = scores.shape
    if n_folds < 2:
        return np.full(n_estimators, np.nan)
    best = scores.mean(axis=0).argmax()
    differences = scores[:, [best]] - scores
    mean_diff = differences.mean(axis=0)
    std_error = np.sqrt((1 / n_folds + test_to_train) * differences.var(axis=0, ddof=1))
    t = np.divide(
        mean_diff,
        std_error,
        out=np.where(mean_diff > 0, np.inf, 0),
        where=std_error > 0,
    )
    p = 2 * stats.t.sf(np.abs(t), n_folds - 1)
    p[best] = np.nan
    return p
