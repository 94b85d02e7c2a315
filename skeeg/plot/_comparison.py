"""The table of `skeeg.model_selection.compare`."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import check_choice
from skeeg.plot._canvas import (
    BLUE,
    GREY,
    PALE,
    get_axes,
    literal,
    make_display,
    split_axes,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_comparison(
    results: pd.DataFrame, *, metric: str | None = None, ax: "Axes | None" = None
) -> Bunch:
    """Draw each estimator's mean and standard deviation, over its folds' scores.

    Each metric has a panel, with the p-values against the best at its right.

    Parameters
    ----------
    results : pandas.DataFrame
        From `skeeg.model_selection.compare`, or some of its rows, in the order to draw.
    metric : str, optional
        The one to draw. By default all.
    ax : matplotlib Axes, optional
        The place that the panels fill. By default, a new figure.

    Returns
    -------
    sklearn.utils.Bunch
        ``figure_``, ``ax_`` and the panels ``axes_``; and two dicts by metric, of the
        ``errorbars_`` and of the folds' ``points_``.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.dummy import DummyClassifier
    >>> from sklearn.svm import SVC
    >>> from skeeg.model_selection import compare
    >>> from skeeg.plot import plot_comparison
    >>> estimators = {"svm": SVC(), "chance": DummyClassifier()}
    >>> list(plot_comparison(compare(estimators, *load_iris(return_X_y=True))).points_)
    ['score']
    """
    columns = [str(name) for name in getattr(results, "columns", ())]
    metrics = [name[5:] for name in columns if name.startswith("mean_")]
    metrics = [m for m in metrics if {f"std_{m}", f"p_{m}"} <= set(columns)]
    if not (metrics and len(results)):
        raise ValueError(
            "results must be the table that compare gives, with rows, and the columns "
            "mean_, std_ and p_ of a metric."
        )
    if metric is not None:
        metrics = [check_choice("metric", metric, metrics)]
    ax = get_axes(ax, (2.5 + 3.5 * len(metrics), 1.4 + 0.35 * len(results)))
    panels, rows = split_axes(ax, [1], len(metrics)), np.arange(len(results))
    bars, points = {}, {}
    for panel, name in zip(panels, metrics, strict=True):
        mean, sd, p = (results[f"{part}_{name}"] for part in ("mean", "std", "p"))
        # The folds that compare counted. A table read from a file has none.
        folds = pd.DataFrame(results.attrs.get("scores", {}).get(name)).dropna()
        scores = folds.reindex(columns=results.index).to_numpy(float)
        heights = np.broadcast_to(rows + 0.22, scores.shape)
        points[name] = panel.scatter(scores, heights, s=14, color=GREY, marker="|")
        bars[name] = panel.errorbar(mean, rows, xerr=sd.fillna(0), fmt="o", color=BLUE)
        style = {"transform": panel.get_yaxis_transform(), "va": "center", "size": 9}
        for row, score, p_value in zip(rows, mean, p, strict=True):
            panel.text(1.02, row, _p_value_label(score, p_value, mean.max()), **style)
        panel.set_yticks(rows, [literal(label) for label in results.index])
        panel.tick_params(labelleft=panel is panels[0])
        panel.grid(axis="y", color=PALE)
        source = f"{len(folds)} test folds" if len(results.attrs) else "the test folds"
        panel.set(xlabel=f"{literal(name)}\nmean ± SD of {source}", axisbelow=True)
        if mean.isna().all():
            panel.set_xticks([])
        panel.set_ylim(len(results) - 0.4, -0.6)
    return make_display(ax, panels, errorbars_=bars, points_=points)


def _p_value_label(score: float, p: float, best: float) -> str:
    if np.isnan(score):
        return "undefined"
    if np.isnan(p):
        return "best" if score == best else ""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
