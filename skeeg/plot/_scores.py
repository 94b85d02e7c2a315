"""A seizure detector's score over time."""

from typing import TYPE_CHECKING, Any

import numpy as np

from skeeg.plot._canvas import (
    GREY,
    INK,
    PALE,
    RED,
    get_axes,
    legend_above,
    share_time_axis,
)
from skeeg.seizure import SeizureAnalysis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_scores(analysis: SeizureAnalysis, ax: "Axes") -> None:
    """Draw a detector's score over time, with its threshold and its events."""
    scores = analysis.scores
    edges = np.r_[scores["onset"], scores["offset"].iloc[-1]]
    unit = share_time_axis(np.array([get_axes(ax, (10, 3))]), 0, edges[-1])
    ax.stairs(scores["score"], edges / unit, baseline=None, color=INK, linewidth=0.8)
    ax.axhline(analysis.threshold, color=GREY, linestyle="--", label="Threshold")
    style: dict[str, Any]
    for spans, style in (
        (analysis.lost, {"color": PALE, "label": "Not searched"}),
        (analysis.events, {"color": RED, "alpha": 0.4, "label": "Detected"}),
    ):
        if len(spans):
            bars = np.c_[spans[:, 0], np.diff(spans)] / unit
            transform = ax.get_xaxis_transform()
            ax.broken_barh(bars, (0, 1), transform=transform, zorder=0, **style)
    ax.set_ylabel("Score")
    legend_above(ax)
