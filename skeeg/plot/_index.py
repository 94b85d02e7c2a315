"""The spike-wave index over a night."""

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch

from skeeg._core import check_real, time_stages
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
from skeeg.plot._hypnograms import draw_stages
from skeeg.spikewave import PooledAnalysis, find_complexes_with, summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_spike_wave_index(
    detector: BaseEstimator,
    X: Any,
    *,
    hypnogram: Any = None,
    epoch_length: float = 30.0,
    bin_length: float | None = None,
    ax: "Axes | None" = None,
) -> Bunch:
    """Draw both spike-wave indices over time, under the hypnogram.

    The curves cover every stage, and leave rejected time out. The legend gives each
    index as the detector's ``spike_wave_index`` does: over NREM, with a hypnogram.

    Parameters
    ----------
    detector : MorphologySWIDetector or TemplateSWIDetector
        Fitted.
    X : array-like of shape (n_samples, n_channels, n_times), Epochs, Raw or panel
        Arrays in microvolts. Rows are laid end to end.
    hypnogram : array-like of str, optional
        A stage for each epoch; or a Series indexed by onset in seconds.
    epoch_length : float, default=30.0
        Seconds, for a hypnogram that has no onsets.
    bin_length : float, optional
        The seconds in each step of the curves, at least 1. By default from 10 to 300,
        by the length of ``X``.
    ax : matplotlib Axes, optional
        The place that the panels fill. By default, a new figure.

    Returns
    -------
    sklearn.utils.Bunch
        ``figure_``, ``ax_`` and the panels ``axes_``; the steps ``duration_`` and
        ``seconds_``, in percent; and the line ``hypnogram_``, or None.

    Examples
    --------
    >>> from skeeg import MorphologySWIDetector
    >>> from skeeg.datasets import make_spike_waves
    >>> from skeeg.plot import plot_spike_wave_index
    >>> eeg = make_spike_waves(1, 6, random_state=0)
    >>> detector = MorphologySWIDetector(eeg.sfreq).fit(eeg.data)
    >>> display = plot_spike_wave_index(detector, eeg.data, bin_length=60)
    >>> display.duration_.get_data().values.shape
    (2,)
    """
    if bin_length is not None:
        bin_length = check_real("bin_length, in seconds,", bin_length, 1)
    return draw_index(
        find_complexes_with(detector, X), hypnogram, epoch_length, bin_length, ax
    )


def draw_index(
    analysis: PooledAnalysis,
    hypnogram: Any,
    epoch_length: float,
    width: float | None,
    ax: "Axes | None",
) -> Bunch:
    """Draw what a detector has found, in bins of ``width`` seconds."""
    overall = summarise(analysis, hypnogram, epoch_length).iloc[0]
    total = analysis.edges[-1]
    width = width or next((s for s in (10, 30, 60, 120) if total <= 120 * s), 300)
    # A short remainder joins the last bin, as its own index would be noisy.
    edges = np.r_[width * np.arange(max(1, round(total / width))), total]
    sums = analysis.sum_by_interval(edges)

    ax = get_axes(ax, (10, 3.2 if hypnogram is None else 5))
    panels = split_axes(ax, [1] if hypnogram is None else [1, 1.6])
    unit, curves = share_time_axis(panels, 0, total), panels[-1]
    artists: dict[str, Any] = {"hypnogram_": None}
    scope = "overall" if hypnogram is None else "in NREM"
    for key, numerator, denominator, name, style in (
        ("duration", "spent", "analysed", "Time in complexes", {"color": RED}),
        ("seconds", "spiked", "bins", "Seconds with a spike", {"color": INK}),
    ):
        value = overall[f"index_{key}"]
        artists[f"{key}_"] = curves.stairs(
            100 * sums[numerator] / sums[denominator].where(sums[denominator] > 0),
            edges / unit,
            baseline=None,
            linewidth=2 if key == "duration" else 0.9,
            label=f"{name}: {'undefined' if np.isnan(value) else f'{value:.1f}%'} "
            + scope,
            **style,
        )
    if (lost := (sums["rejected"] > sums["analysed"]).to_numpy()).any():
        spans = np.column_stack([edges[:-1], np.diff(edges)])[lost] / unit
        style = {"color": PALE, "label": "Mostly rejected"}
        curves.broken_barh(spans, (-2, 104), linewidth=0, zorder=0, **style)
    curves.set(ylabel=f"Spike-wave index (%)\nin bins of {width:g} s", ylim=(-2, 102))
    if hypnogram is not None:
        stages, onsets, step = time_stages(hypnogram, epoch_length)
        line = draw_stages(panels[0], stages, onsets / unit, step / unit, BLUE)
        artists["hypnogram_"] = line
        panels[0].set_ylabel("Stage")
    for panel in panels:
        legend_above(panel)
    return make_display(ax, panels, **artists)
