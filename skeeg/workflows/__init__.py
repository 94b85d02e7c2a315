"""From files to a result: what the commands do, each in one call."""

from skeeg.workflows._describe import describe_recording
from skeeg.workflows._registry import choose_channels, process_cohort
from skeeg.workflows.comparisons import compare_task
from skeeg.workflows.postictal import measure_suppression
from skeeg.workflows.seizure import find_seizures
from skeeg.workflows.sleep import list_epochs_to_score, stage_recording
from skeeg.workflows.spikewave import measure_spike_waves, tune_spike_wave_detector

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
from skeeg.workflows._names import is_folder
from skeeg.workflows._run import run_file
from skeeg.workflows._summary import summarise_faults
from skeeg.workflows._task import Options, Task
from skeeg.workflows.cohort import Cohort, run_cohort
from skeeg.workflows.comparisons import stagers
from skeeg.workflows.postictal import POSTICTAL, SuppressionOptions
from skeeg.workflows.seizure import (
    SEIZURE,
    SeizureOptions,
    search_files,
    summarise_search,
)
from skeeg.workflows.sleep import SLEEP, SleepOptions, make_sheet, summarise_sheet
from skeeg.workflows.spikewave import SPIKE_WAVE, SpikeWaveOptions
