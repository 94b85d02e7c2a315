"""Seizures found against false alarms."""

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import check_positive
from skeeg.plot._canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    PALE,
    PINK,
    RED,
    get_axes,
    literal,
    make_display,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ["threshold", "false_alarms_per_day", "sensitivity"]
_STYLES: list[dict[str, Any]] = [
    {"color": colour, "linestyle": dashes}
    for dashes in ("-", "--")
    for colour in (RED, BLUE, GREEN, PINK, INK)
]


def plot_false_alarm_curve(
    curves: pd.DataFrame | Mapping[str, pd.DataFrame],
    *,
    target: float | None = None,
    ax: "Axes | None" = None,
) -> Bunch:
    """Draw the share of seizures found against the false alarms a day.

    The axis of false alarms is linear up to one, and logarithmic above.

    Parameters
    ----------
    curves : pandas.DataFrame, or dict of str to pandas.DataFrame
        From `skeeg.metrics.false_alarm_curve`; several go by name.
    target : float, optional
        A number of false alarms a day to mark.
    ax : matplotlib Axes, optional
        By default, a new figure.

    Returns
    -------
    sklearn.utils.Bunch
        ``figure_``, ``ax_``, and ``lines_``, a list with one for each curve.

    Examples
    --------
    >>> import pandas as pd
    >>> from skeeg.metrics import false_alarm_curve
    >>> from skeeg.plot import plot_false_alarm_curve
    >>> table = pd.DataFrame({"onset": [0, 600], "offset": [60, 660], "score": [1, 2]})
    >>> curve = false_alarm_curve([[(590, 650)]], [table], thresholds=[1, 2])
    >>> plot_false_alarm_curve(curve, target=12).ax_.get_xlabel()
    'False alarms a day'
    """
    named = curves if isinstance(curves, Mapping) else {None: curves}
    for curve in named.values() or [None]:
        if not (isinstance(curve, pd.DataFrame) and {*_COLUMNS} <= {*curve}):
            raise ValueError(
                "curves must be the table that false_alarm_curve gives, or a dict of "
                "names and such tables."
            )
        if curve["sensitivity"].isna().all():
            raise ValueError(
                "A curve has no sensitivity. Score recordings with seizures."
            )
    if target is not None:
        check_positive("target", target, "false alarms a day")
    ax, lines = get_axes(ax, (6.5, 4)), []
    for (name, curve), style in zip(named.items(), cycle(_STYLES), strict=False):
        _, alarms, recall = curve.sort_values("threshold")[_COLUMNS][::-1].to_numpy().T
        # In steps, since nothing was measured between two thresholds.
        lines += ax.step(
            alarms, 100 * recall, where="post", label=name and literal(name), **style
        )
    if target is not None:
        ax.axvline(target, color=GREY, linestyle=":")
    ax.set_xscale("symlog", linthresh=1, linscale=0.4)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="False alarms a day", ylabel="Seizures found (%)", axisbelow=True)
    ax.set(xlim=(0, None), ylim=(0, 102))
    ax.grid(color=PALE)
    if isinstance(curves, Mapping):
        ax.legend(loc="best", frameon=False, fontsize="small")
    return make_display(ax, lines_=lines)
