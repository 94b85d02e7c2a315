"""What the figures share: colours, axes, legends and the unit of time."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.utils import Bunch

from skeeg._core import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette. What a person marked is blue, and what was computed is red.
BLUE, RED, GREEN, PINK = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
INK, GREY, PALE = "#222222", "#777777", "#E3E3E3"


def get_axes(ax: "Axes | None", size: tuple[float, float]) -> "Axes":
    """Return ``ax``, or the axes of a new figure of ``size`` inches."""
    if ax is None:
        pyplot = import_extra("matplotlib.pyplot", "plot")
        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    elif not hasattr(ax, "get_subplotspec"):
        raise ValueError(f"ax must be one matplotlib Axes; got {type(ax).__name__}.")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def split_axes(
    ax: "Axes",
    heights: Sequence[float],
    n_columns: int = 1,
    widths: Sequence[float] | None = None,
) -> np.ndarray:
    """Fill the place of ``ax`` with panels, and return them row by row."""
    if len(heights) * n_columns == 1:
        return np.array([ax])
    spec = ax.get_subplotspec()
    if spec is None:  # placed by hand
        left, bottom, right, top = ax.get_position().extents
        outer = ax.figure.add_gridspec(left=left, bottom=bottom, right=right, top=top)
        spec = outer[0]
    ax.set_axis_off()
    grid = spec.subgridspec(
        len(heights), n_columns, height_ratios=heights, width_ratios=widths
    )
    panels = grid.subplots(squeeze=False).ravel()
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return panels


def make_display(ax: "Axes", panels: np.ndarray | None = None, **artists: Any) -> Bunch:
    """Return the figure, axes and artists, named as in scikit-learn's displays."""
    axes = np.array([ax]) if panels is None else panels
    return Bunch(figure_=ax.figure, ax_=ax, axes_=axes, **artists)


def legend_above(ax: "Axes", n_columns: int = 4) -> None:
    """Put the legend, if there is anything in it, where it hides no data."""
    if ax.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1)}
        ax.legend(
            ncols=n_columns, frameon=False, fontsize="small", borderaxespad=0, **place
        )


def share_time_axis(panels: np.ndarray, start: float, stop: float) -> float:
    """Give stacked panels one time axis, and return the seconds in its unit."""
    unit, seconds = ("h", 3600) if stop - start >= 7200 else ("min", 60)
    for panel in panels[:-1]:
        panel.sharex(panels[-1])
        panel.tick_params(labelbottom=False)
    panels[-1].set(xlabel=f"Time ({unit})", xlim=(start / seconds, stop / seconds))
    return seconds


def literal(text: object) -> str:
    """Escape a name, so that it is not read as mathtext and cannot break an SVG."""
    shown = "".join(c if c.isprintable() or c == "\n" else "?" for c in str(text))
    return shown.replace("$", r"\$")
