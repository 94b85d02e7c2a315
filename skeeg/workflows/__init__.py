"""From files to a result: what the commands do, each in one call."""

from skeeg.workflows._channels import choose_channels
from skeeg.workflows._cohort import process_cohort
from skeeg.workflows._compare import compare_task
from skeeg.workflows._describe import describe_recording
from skeeg.workflows._seizures import find_seizures
from skeeg.workflows._spike_waves import measure_spike_waves, tune_spike_wave_detector
from skeeg.workflows._staging import list_epochs_to_score, stage_recording
from skeeg.workflows._suppression import measure_suppression

__all__ = [
    "choose_channels",
    "compare_task",
    "describe_recording",
    "find_seizures",
    "list_epochs_to_score",
    "measure_spike_waves",
    "measure_suppression",
    "process_cohort",
    "stage_recording",
    "tune_spike_wave_detector",
]

# These names are for skeeg's other packages. Only __all__ is public.
from skeeg.workflows._cohort_index import shorten
from skeeg.workflows._pairing import is_folder
from skeeg.workflows._summaries import (
    SIMULATED_DETECTOR,
    of_channels,
    of_seizures,
    of_spike_waves,
    of_stages,
    of_suppression,
)
from skeeg.workflows._task_sleep import stagers
