"""A stager's thresholds, over the parameters that they cut."""

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch
from sklearn.utils.validation import check_is_fitted

from skeeg._core import STAGES
from skeeg.plot._canvas import BLUE, GREY, RED, get_axes, make_display, split_axes
from skeeg.sleep import PARAMETERS, WORDS, check_stage_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GOLDEN_RATIO = 0.618034  # its multiples jitter points evenly, with no random numbers


def plot_thresholds(
    stager: BaseEstimator, X: Any, y: Any = None, *, ax: "Axes | None" = None
) -> Bunch:
    """Draw each parameter by stage, with the range that the stage's rule asks for.

    A point is an epoch, and a box the range in which a condition holds. The box is
    hatched if no epoch of its stage was scored, so that its thresholds are defaults.

    Parameters
    ----------
    stager : SymbolicFusionStager, or a PersonalizedStager of one
        Fitted. Of the second, the points are averaged with their neighbours, as its
        rules see them.
    X : array-like of shape (n_epochs, 9)
        From `skeeg.sleep.SleepParameters`.
    y : array-like of shape (n_epochs,), optional
        The scored stages; epochs marked ``?`` are not drawn. By default the predicted.
    ax : matplotlib Axes, optional
        The place that the nine panels fill. By default, a new figure.

    Returns
    -------
    sklearn.utils.Bunch
        ``figure_``, ``ax_`` and the panels ``axes_``; ``points_``, a dict by parameter;
        and ``boxes_``, a dict by stage and parameter.

    Examples
    --------
    >>> from skeeg import SleepParameters, SymbolicFusionStager
    >>> from skeeg.datasets import make_polysomnography
    >>> from skeeg.plot import plot_thresholds
    >>> night = make_polysomnography(n_epochs=300, sfreq=100, random_state=1)
    >>> F = SleepParameters(100, eeg=0, eog=(1, 2), emg=3).fit_transform(night.data)
    >>> stager = SymbolicFusionStager(n_generations=5, random_state=0)
    >>> display = plot_thresholds(stager.fit(F, night.target), F, night.target)
    >>> ("R", "EMGActivity") in display.boxes_
    True
    """
    check_is_fitted(stager)
    if not hasattr(stager, "explain"):
        raise ValueError(
            "stager has no thresholds: it must be a SymbolicFusionStager, or a "
            "PersonalizedStager of one."
        )
    rules = getattr(stager, "estimator_", stager).thresholds_
    # These are the values that the rules see, which a PersonalizedStager has smoothed.
    values = stager.explain(X)["value"].groupby(["epoch", "parameter"]).first()
    values = values.unstack()
    stages = check_stage_labels(stager.predict(X) if y is None else y, len(values))
    shown = np.isin(stages, STAGES)
    x = np.array([STAGES.index(stage) for stage in stages[shown]])
    x = x + 0.5 * (np.arange(len(x)) * _GOLDEN_RATIO % 1 - 0.5)

    ax = get_axes(ax, (10, 8))
    panels, points, boxes = split_axes(ax, [1, 1, 1], 3), {}, {}
    dots = {"s": 5 if len(x) > 200 else 12, "alpha": 0.6, "linewidths": 0}
    for panel, name in zip(panels, PARAMETERS, strict=True):
        panel.set_title(name, fontsize="medium")
        panel.set_xticks(range(len(STAGES)), STAGES)
        panel.set(ylabel=WORDS[name][1], xlim=(-0.6, len(STAGES) - 0.4))
        conditions = rules[rules.index.get_level_values("parameter") == name]
        if name not in values:
            reason = "Dropped: constant in fit" if len(conditions) else "In no rule"
            panel.text(2, 0.5, reason, color=GREY, ha="center", va="center")
            panel.set_yticks([])
            continue
        column = values[name].to_numpy()[shown]
        points[name] = panel.scatter(x, column, color=BLUE, zorder=2, **dots)
        limits = conditions[["lower", "upper"]].to_numpy()
        extent = np.r_[column if len(column) else values[name], limits.ravel()]
        extent = extent[np.isfinite(extent)]
        margin = 0.12 * (np.ptp(extent) or 1)
        low, high = extent.min() - margin, extent.max() + margin
        panel.set_ylim(low, high)
        for (stage, _), rule in conditions.iterrows():
            # An open side runs off the panel.
            lower, upper = np.clip(
                [rule.lower, rule.upper], low - margin, high + margin
            )
            (boxes[stage, name],) = panel.bar(
                STAGES.index(stage),
                max(upper - lower, 0),
                bottom=lower,
                facecolor=(RED, 0.15),
                edgecolor=RED,
                hatch="//" if rule.source == "default" else None,
            )
    kind = "Predicted" if y is None else "Scored"
    for panel in panels[-3:]:
        panel.set_xlabel(f"{kind} stage")
    note = "Points: epochs. Boxes: where a stage's condition holds"
    if (rules["source"] == "default").any():
        note += " (hatched: a default)"
    panels[1].annotate(
        note,
        (0.5, 1),
        (0, 26),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="center",
        color=GREY,
    ).set_in_layout(False)
    panels[1].set_title(f"\n\n{PARAMETERS[1]}", fontsize="medium")  # room for the note
    return make_display(ax, panels, points_=points, boxes_=boxes)
