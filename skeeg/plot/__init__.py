"""Figures, which need the ``plot`` extra.

Each function draws into ``ax``, or into a new figure, and returns what it drew.
"""

from skeeg.plot._comparison import plot_comparison
from skeeg.plot._convergence import plot_convergence
from skeeg.plot._false_alarms import plot_false_alarm_curve
from skeeg.plot._foci import plot_foci
from skeeg.plot._hypnograms import plot_hypnograms
from skeeg.plot._index import plot_spike_wave_index
from skeeg.plot._suppression import plot_suppression
from skeeg.plot._thresholds import plot_thresholds
from skeeg.plot._traces import plot_traces

__all__ = [
    "plot_comparison",
    "plot_convergence",
    "plot_false_alarm_curve",
    "plot_foci",
    "plot_hypnograms",
    "plot_spike_wave_index",
    "plot_suppression",
    "plot_thresholds",
    "plot_traces",
]

# These names are for skeeg's other packages. Only __all__ is public.
from skeeg.plot._canvas import literal
from skeeg.plot._foci import draw_foci, name_place
from skeeg.plot._hypnograms import draw_confidence
from skeeg.plot._index import draw_index
from skeeg.plot._scores import draw_scores
from skeeg.plot._suppression import draw_suppression
