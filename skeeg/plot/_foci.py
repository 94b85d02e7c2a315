"""The mean waveform and the scalp map of each focus of spike-and-wave."""

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch

from skeeg._core import check_int
from skeeg.plot._canvas import (
    GREY,
    INK,
    RED,
    get_axes,
    literal,
    make_display,
    split_axes,
)
from skeeg.plot._scalp import draw_scalp, placed_values
from skeeg.spikewave import WAVEFORM_TIMES, PooledAnalysis, find_complexes_with

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWN = ["mean", "sd", "topography"]  # what a focus has beyond its line of the table


def plot_foci(
    detector: BaseEstimator, X: Any, *, max_foci: int = 6, ax: "Axes | None" = None
) -> Bunch:
    """Draw what was counted: each focus's mean waveform in its main channel.

    A true focus shows a pointed spike and then a slow wave. A blink is one broad hump,
    and a heartbeat has next to no wave. The band is one standard deviation, positive is
    up, and a rejected focus is grey. Where the electrodes' places are known, a map
    beside it shows the voltage at the spike's apex, in microvolts.

    Parameters
    ----------
    detector : estimator
        A fitted spike-wave detector, or a Pipeline or search that ends in one.
    X : windows, or a list of recordings
        As in the detector's ``predict``.
    max_foci : int, default=6
        The most to draw; those with the most complexes are taken.
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    sklearn.utils.Bunch
        ``figure_``, ``ax_`` and the waveforms' ``axes_``; ``lines_``, one a focus;
        ``foci_``, their lines of the detector's table ``foci``; and ``maps_``, the
        image of each one's map, or None.

    Examples
    --------
    >>> from skeeg import MorphologySWIDetector
    >>> from skeeg.datasets import make_spike_waves
    >>> from skeeg.plot import plot_foci
    >>> eeg = make_spike_waves(1, 1, n_channels=3, index=50, random_state=0)
    >>> len(plot_foci(MorphologySWIDetector(eeg.sfreq).fit(eeg.data), eeg.data).lines_)
    1
    """
    max_foci = check_int("max_foci", max_foci, 1)
    return draw_foci(find_complexes_with(detector, X, in_detail=True), ax, max_foci)


def draw_foci(analysis: PooledAnalysis, ax: "Axes | None", max_foci: int = 6) -> Bunch:
    """Draw the foci that a detector has found."""
    table = analysis.foci(*_DRAWN)
    foci = table.nlargest(max_foci, "n_complexes").sort_index() if len(table) else table
    fields = [placed_values(topography) for topography in foci["topography"]]
    heights = [1] * max(1, len(foci))
    ax = get_axes(ax, (9 if any(fields) else 7, 0.6 + 2.1 * len(heights)))
    lines, maps = [], list[Any]([None] * len(foci))
    if any(fields):
        panels, heads = split_axes(ax, heights, 2, [3, 1]).reshape(-1, 2).T
        for i, (head, field) in enumerate(zip(heads, fields, strict=True)):
            head.set_axis_off()
            if field:
                maps[i] = draw_scalp(head, field, foci["electrode"].iloc[i])
    else:
        panels = split_axes(ax, heights)
    for panel, focus in zip(panels, foci.itertuples(), strict=False):
        colour = GREY if focus.rejected else RED
        band = focus.mean + np.outer([-1, 1], focus.sd)
        panel.fill_between(WAVEFORM_TIMES, *band, color=colour, alpha=0.2, linewidth=0)
        lines += panel.plot(WAVEFORM_TIMES, focus.mean, color=colour)
        panel.axhline(0, color=INK, linewidth=0.4)
        row = f"Row {focus.row}, " if len(analysis.rows) > 1 else ""
        panel.set_title(literal(row + _title(focus)), fontsize="medium", loc="left")
        panel.set(ylabel="µV", xlim=WAVEFORM_TIMES[[0, -1]])
    if not lines:
        panels[0].text(0.5, 0.5, "No focus", ha="center", transform=panels[0].transAxes)
        panels[0].set(yticks=[], xlim=WAVEFORM_TIMES[[0, -1]])
    n_hidden = len(table) - len(foci)
    hidden = f"; {n_hidden} more foci are not drawn" if n_hidden else ""
    panels[-1].set_xlabel(f"Time from the first spike (s){hidden}")
    foci = foci.drop(columns=_DRAWN)
    return make_display(ax, panels, lines_=lines, foci_=foci, maps_=maps)


def name_place(focus: Any) -> str:
    """Say where a line of ``foci`` lies, as "left temporal (T7)"; "" if unknown."""
    if focus.side == "generalised":
        return "generalised"
    words = [word for word in (focus.side, focus.region) if isinstance(word, str)]
    if isinstance(focus.electrode, str):
        words.append(f"({focus.electrode})")
    return " ".join(words)


def _title(focus: Any) -> str:
    """Give the clinical description, and under it the name that rejects the focus."""
    name = focus.focus if isinstance(focus.focus, str) else f"channel {focus.focus}"
    count = f"{name}: {focus.n_complexes} complexes, confidence {focus.confidence:.2f}"
    if focus.rejected:
        count += ", rejected"
    clauses = [name_place(focus)]
    if np.isfinite(focus.per_minute):
        clauses.append(f"{focus.per_minute:.1f} complexes a minute")
    if np.isfinite(focus.run_frequency):
        clauses.append(
            f"runs at {focus.run_frequency:.1f} Hz for up to {focus.run_duration:.0f} s"
        )
    return f"{', '.join(filter(None, clauses))}\n{count}".lstrip()
