"""Hypnograms."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import UNSCORED, is_timed, time_stages
from skeeg.plot._canvas import (
    BLUE,
    INK,
    PALE,
    RED,
    get_axes,
    legend_above,
    make_display,
    share_time_axis,
    split_axes,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_Y_ORDER = ("N3", "N2", "N1", "R", "W")  # from the bottom up


def plot_hypnograms(
    y_true: Any = None,
    y_pred: Any = None,
    *,
    epoch_length: float = 30.0,
    ax: "Axes | None" = None,
) -> Bunch:
    """Draw a scored hypnogram above a predicted one, and mark where they differ.

    Unscored time is grey, and is never counted as a difference.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_epochs,), optional
        W, N1, N2, N3, R or ``?``; or a Series indexed by "onset" in seconds, whose
        times then hold for both. One of the two is enough.
    epoch_length : float, default=30.0
        Seconds, for hypnograms that have no onsets.
    ax : matplotlib Axes, optional
        The place that the panels fill. By default, a new figure.

    Returns
    -------
    sklearn.utils.Bunch
        ``figure_``, ``ax_`` and the panels ``axes_``; the lines ``true_`` and
        ``pred_``, and the marks ``differences_``, None where there are none to draw.

    Examples
    --------
    >>> from skeeg.plot import plot_hypnograms
    >>> display = plot_hypnograms(["W", "N1", "?", "R"], ["W", "N2", "N2", "R"])
    >>> display.differences_.get_xdata().tolist()  # minutes
    [0.75]
    """
    given = {
        key: time_stages(y, epoch_length)
        for key, y in (("true_", y_true), ("pred_", y_pred))
        if y is not None
    }
    counts = [len(stages) for stages, _, _ in given.values()]
    if not (counts and min(counts) == max(counts) > 0):
        raise ValueError(
            "Give y_true, y_pred or both, with a stage or '?' for each of the same "
            f"epochs; got {counts or 'no'} epochs."
        )
    timed = [time_stages(y, epoch_length) for y in (y_true, y_pred) if is_timed(y)]
    _, onsets, step = (timed or list(given.values()))[0]
    if timed and not np.allclose(onsets, timed[-1][1], rtol=0, atol=1e-3):
        raise ValueError(
            "y_true and y_pred have different onsets. Put them on one grid with "
            "skeeg.io.align_hypnogram."
        )
    ax = get_axes(ax, (10, 0.8 + 1.8 * len(given)))
    panels = split_axes(ax, [1] * len(given))
    unit = share_time_axis(panels, onsets[0], onsets[-1] + step)
    artists = dict.fromkeys(["true_", "pred_", "differences_"])
    for panel, (key, (stages, _, _)) in zip(panels, given.items(), strict=True):
        name, colour = ("Scored", BLUE) if key == "true_" else ("Predicted", RED)
        artists[key] = draw_stages(panel, stages, onsets / unit, step / unit, colour)
        panel.set_ylabel(f"{name} stage")
    if len(given) == 2:
        true, predicted = given["true_"][0], given["pred_"][0]
        both = (true != UNSCORED) & (predicted != UNSCORED)
        times = (onsets + step / 2)[both & (true != predicted)] / unit
        if len(times):
            label = "Differs from the scored stage"
            (artists["differences_"],) = panels[1].plot(
                times, np.full(len(times), 4.6), "|", color=INK, ms=5, label=label
            )
    for panel in panels:
        legend_above(panel)
    return make_display(ax, panels, **artists)


def draw_stages(
    ax: "Axes", stages: np.ndarray, onsets: np.ndarray, step: float, colour: str
) -> "Line2D":
    """Draw one hypnogram, with times in the unit of ``ax``, and return its line."""
    scored = stages != UNSCORED
    levels = np.array([_Y_ORDER.index(stage) for stage in stages[scored]], dtype=float)
    starts, ends = onsets[scored], onsets[scored] + step
    gaps = np.column_stack([np.r_[onsets[0], ends], np.r_[starts, onsets[-1] + step]])
    is_gap = gaps[:, 1] - gaps[:, 0] > 1e-3 * step
    breaks = 2 * np.flatnonzero(is_gap)
    x = np.insert(np.column_stack([starts, ends]).ravel(), breaks, np.nan)
    y = np.insert(levels.repeat(2), breaks, np.nan)
    (line,) = ax.plot(x, y, color=colour, linewidth=0.8)
    # Thick, so that a lone scored epoch shows in a whole night.
    ax.hlines(levels, starts, ends, color=colour, linewidth=2.5, capstyle="projecting")
    if is_gap.any():
        spans = list(np.column_stack([gaps[is_gap, 0], np.diff(gaps[is_gap])]))
        ax.broken_barh(spans, (-0.5, 5.5), color=PALE, linewidth=0, label="Unscored")
    ax.set_yticks(range(len(_Y_ORDER)), _Y_ORDER)
    ax.set_ylim(-0.5, 5)
    return line


def draw_confidence(
    epochs: pd.DataFrame, is_given: np.ndarray, step: float, ax: "Axes"
) -> None:
    """Draw a table of ``NightStager.explain``: the stages over their confidence."""
    onsets, stages = epochs["onset"].to_numpy(), epochs["stage"].to_numpy(str)
    top, bottom = panels = split_axes(ax, [2, 1])
    unit = share_time_axis(panels, onsets[0], onsets[-1] + step)
    draw_stages(top, stages, onsets / unit, step / unit, RED)
    if is_given.any():
        times = (onsets[is_given] + step / 2) / unit
        top.plot(times, np.full(len(times), 4.6), "|", color=BLUE, label="Scored")
    edges = np.r_[onsets, onsets[-1] + step] / unit
    bottom.stairs(epochs["confidence"], edges, baseline=None, color=INK, linewidth=0.8)
    top.set_ylabel("Stage")
    bottom.set(ylabel="Confidence", ylim=(0, 1.05))
    legend_above(top)
