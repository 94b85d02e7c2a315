"""The end of postictal suppression: on its probability, and on the traces."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from skeeg._core import check_real
from skeeg._signals import Recording
from skeeg.plot._canvas import (
    BLUE,
    GREEN,
    INK,
    PALE,
    RED,
    get_axes,
    legend_above,
    make_display,
)
from skeeg.plot._traces import plot_traces
from skeeg.preprocessing import BandPassFilter

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BEFORE, _AFTER = 5.0, 20.0  # seconds drawn around a suppression
_SPACING = 70.0  # µV between traces, at which 10 µV can still be seen


def plot_suppression(
    probability: ArrayLike,
    *,
    y_true: float | None = None,
    y_pred: float | None = None,
    ax: "Axes | None" = None,
) -> Bunch:
    """Draw one recording's probability of suppression, and where suppression ends.

    Parameters
    ----------
    probability : array-like of shape (n_seconds,)
        A row of `skeeg.postictal.PGESDetector.suppression_probability`.
    y_true, y_pred : float, optional
        The true and the detected end, in seconds. An end at or beyond the recording's
        is drawn there, as not reached.
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    sklearn.utils.Bunch
        ``figure_``, ``ax_`` and ``axes_``; the steps ``probability_``; and the lines
        ``true_`` and ``pred_``, None if not given.

    Examples
    --------
    >>> from skeeg.plot import plot_suppression
    >>> plot_suppression([0.9, 0.8, 0.3, 0.1], y_true=3, y_pred=2).pred_.get_label()
    'Detected end: 2 s'
    """
    proba = np.asarray(probability, dtype=np.float64)
    if proba.ndim != 1 or not proba.size or ((proba < 0) | (proba > 1)).any():
        raise ValueError(
            "probability must hold a value from 0 to 1 for each second of one "
            f"recording; got shape {proba.shape}. Pass a row, as in "
            "detector.suppression_probability(P)[0]."
        )
    true, predicted = (
        None if y is None else check_real(name, min(y, len(proba)), 0)
        for name, y in (("y_true", y_true), ("y_pred", y_pred))
    )
    ax = get_axes(ax, (8, 3))
    ax.axhline(0.5, color=PALE, zorder=0)
    steps = ax.stairs(proba, baseline=None, color=INK, lw=1.2)
    artists: dict[str, Any] = {"probability_": steps}
    for key, end, name, colour, dashes in (
        ("true_", true, "True", BLUE, "-"),
        ("pred_", predicted, "Detected", RED, "--"),
    ):
        artists[key] = None
        if end is not None:
            when = f"{end:.4g} s" if end < len(proba) else "not reached"
            label = f"{name} end: {when}"
            artists[key] = ax.axvline(
                end, clip_on=False, label=label, color=colour, linestyle=dashes, lw=2
            )
    ax.set(xlabel="Time from the end of the seizure (s)", xlim=(0, len(proba)))
    ax.set(ylabel="Probability of suppression", ylim=(-0.02, 1.02))
    legend_above(ax)
    return make_display(ax, **artists)


def draw_suppression(leads: Recording, row: Any, ax: "Axes") -> None:
    """Draw the traces at 0.5-30 Hz for a line of `measure_suppression`'s table."""
    band = BandPassFilter(l_freq=0.5, h_freq=30 if leads.rate > 64 else None)
    longest = row.at_most if np.isfinite(row.at_most) else row.duration
    start = max(0, row.onset - _BEFORE)
    first, by_rule = row.onset + row.delay, row.onset + row.rule_delay
    duration = max(first + longest, by_rule + row.rule_duration) + _AFTER - start
    (filtered,) = band.transform([leads])
    plot_traces(filtered, start=start, duration=duration, spacing=_SPACING, ax=ax)
    ax.axvline(row.onset, color=BLUE, linewidth=3, label="End of the seizure")
    if delay := max(row.delay, row.rule_delay):
        label = f"Still active: {delay:.0f} s"
        ax.axvspan(row.onset, row.onset + delay, color=BLUE, alpha=0.15, label=label)
    if row.ending == "hidden":
        stop = min(first + row.at_most, ax.get_xlim()[1])
        ax.axvspan(first + row.duration, stop, color=PALE, label="Cannot be judged")
    for name, onset, seconds, ending, colour, dashes in (
        ("Detector", first, row.duration, row.ending, RED, "-"),
        ("10 µV rule", by_rule, row.rule_duration, row.rule_ending, GREEN, "--"),
    ):
        bound = "" if ending == "seen" else "at least "
        label = f"{name}: {bound}{seconds:.0f} s"
        ax.axvline(onset + seconds, color=colour, linestyle=dashes, label=label)
    legend_above(ax)
