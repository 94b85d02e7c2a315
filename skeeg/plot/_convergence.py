"""A search's best score, candidate by candidate."""

from typing import TYPE_CHECKING

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch

from skeeg._core import check_choice
from skeeg.model_selection import NoSplit
from skeeg.plot._canvas import BLUE, GREEN, PINK, RED, get_axes, literal, make_display

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = BLUE, RED, GREEN, PINK
_DASHES = "-", "--", "-."


def plot_convergence(
    search: BaseEstimator,
    *,
    metric: str | None = None,
    name: str | None = None,
    ax: "Axes | None" = None,
) -> Bunch:
    """Draw the score of each candidate of a search, and the best so far.

    The search chose by these scores, so the best of them is no estimate for new data.
    Searches drawn into one ``ax`` get colours and dashes of their own.

    Parameters
    ----------
    search : estimator
        A fitted search, skeeg's or scikit-learn's.
    metric : str, optional
        One of several metrics. By default that of ``refit``, or else the first.
    name : str, optional
        For the legend. By default, that of the search's class.
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    sklearn.utils.Bunch
        ``figure_``, ``ax_`` and ``axes_``; the ``line_`` of the best so far; and the
        candidates' ``points_``. Candidates that scored NaN are counted in the legend.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from skeeg import GreyWolfSearchCV
    >>> from skeeg.plot import plot_convergence
    >>> search = GreyWolfSearchCV(SVC(), {"C": [0.01, 0.1, 1]}, random_state=0)
    >>> line = plot_convergence(search.fit(*load_iris(return_X_y=True))).line_
    >>> bool(line.get_ydata()[-1] == search.best_score_)
    True
    """
    if not hasattr(search, "cv_results_"):
        raise ValueError(
            f"This {type(search).__name__} has no cv_results_. Pass a fitted search."
        )
    results, prefix = search.cv_results_, "mean_test_"
    metrics = [key.removeprefix(prefix) for key in results if key.startswith(prefix)]
    if metric is None:
        metric = search.refit if search.refit in metrics else metrics[0]
    scores = np.asarray(results[prefix + check_choice("metric", metric, metrics)])
    if metric == "score" and isinstance(search.scoring, str):
        metric = search.scoring
    label = literal(name or type(search).__name__)
    if n_dropped := np.sum(results.get("dropped", 0)):
        label += f" ({n_dropped} of {len(scores)} dropped)"
    if failed := np.isnan(scores).sum() - n_dropped:
        label += f" ({failed} of {len(scores)} scored NaN)"

    ax = get_axes(ax, (7, 4))
    k, tried = len(ax.lines), np.arange(1, len(scores) + 1)
    colour, dashes = _COLOURS[k % len(_COLOURS)], _DASHES[k % len(_DASHES)]
    points = ax.scatter(tried, scores, s=12, color=colour, alpha=0.35, linewidths=0)
    best = np.fmax.accumulate(scores)
    (line,) = ax.step(tried, best, dashes, where="post", color=colour, label=label)
    kind = "Training" if isinstance(search.cv, NoSplit) else "Mean validation"
    ax.set(xlabel="Candidates tried", ylabel=f"{kind} {literal(metric)}")
    ax.locator_params(axis="x", integer=True)
    ax.legend(title="Best so far", loc="lower right", fontsize="small")
    return make_display(ax, line_=line, points_=points)
