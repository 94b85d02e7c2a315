"""Scores and scorers."""

# A search's checkpoint fingerprints its score function by the docstring and by the
# names that the function refers to. Changing either makes old checkpoints invalid.

from skeeg.metrics._alarms import (
    false_alarm_curve,
    false_alarms_scorer,
    latency_scorer,
    seizure_latencies,
    szcore_f1_scorer,
    szcore_precision_scorer,
    szcore_scorer,
    szcore_sensitivity_scorer,
)
from skeeg.metrics._events import (
    event_f1_score,
    event_f1_scorer,
    event_false_discovery_rate,
    event_false_discovery_scorer,
    event_precision_score,
    event_precision_scorer,
    event_sensitivity_score,
    event_sensitivity_scorer,
    match_events,
)
from skeeg.metrics._fdef import fdef
from skeeg.metrics._index import (
    index_error,
    index_error_scorer,
    make_spike_wave_scorer,
    spike_wave_scorer,
)
from skeeg.metrics._rates import (
    sensitivity_score,
    sensitivity_scorer,
    specificity_score,
    specificity_scorer,
)
from skeeg.metrics._stages import (
    stage_accuracy_score,
    stage_accuracy_scorer,
    stage_f1_score,
    stage_f1_scorer,
    stage_kappa_score,
    stage_kappa_scorer,
    stage_scorer,
)
from skeeg.metrics._szcore import scores_of_counts, szcore_counts, szcore_scores
from skeeg.metrics._times import (
    mean_time_distance,
    time_distance_scorer,
    tolerance_accuracy_score,
    tolerance_accuracy_scorer,
)

__all__ = [
    "event_f1_score",
    "event_f1_scorer",
    "event_false_discovery_rate",
    "event_false_discovery_scorer",
    "event_precision_score",
    "event_precision_scorer",
    "event_sensitivity_score",
    "event_sensitivity_scorer",
    "false_alarm_curve",
    "false_alarms_scorer",
    "fdef",
    "index_error",
    "index_error_scorer",
    "latency_scorer",
    "make_spike_wave_scorer",
    "match_events",
    "mean_time_distance",
    "seizure_latencies",
    "sensitivity_score",
    "sensitivity_scorer",
    "specificity_score",
    "specificity_scorer",
    "spike_wave_scorer",
    "stage_accuracy_score",
    "stage_accuracy_scorer",
    "stage_f1_score",
    "stage_f1_scorer",
    "stage_kappa_score",
    "stage_kappa_scorer",
    "stage_scorer",
    "szcore_f1_scorer",
    "szcore_precision_scorer",
    "szcore_scorer",
    "szcore_scores",
    "szcore_sensitivity_scorer",
    "time_distance_scorer",
    "tolerance_accuracy_score",
    "tolerance_accuracy_scorer",
]

# These names are for skeeg's other packages. Only __all__ is public.
from skeeg.metrics._alarms import alarms_at
from skeeg.metrics._stages import PartlyScoredMixin
from skeeg.metrics._szcore import AFTER, BEFORE
