"""The spike-wave index: from a file to its complexes, and from marks to a detector."""

from skeeg.workflows.spikewave._functions import (
    measure_spike_waves,
    tune_spike_wave_detector,
)
from skeeg.workflows.spikewave._options import SpikeWaveOptions
from skeeg.workflows.spikewave._task import SPIKE_WAVE
