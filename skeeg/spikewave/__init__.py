"""Spike-and-wave complexes in sleep, and their index."""

from skeeg.spikewave._detector import MorphologySWIDetector
from skeeg.spikewave._morphology import (
    dome,
    edge_operator,
    grey_closing,
    grey_opening,
    peak_detector,
    pit_detector,
)
from skeeg.spikewave._template import TemplateSWIDetector
from skeeg.spikewave._wrapped import spike_wave_index, spike_wave_summary

__all__ = [
    "MorphologySWIDetector",
    "TemplateSWIDetector",
    "dome",
    "edge_operator",
    "grey_closing",
    "grey_opening",
    "peak_detector",
    "pit_detector",
    "spike_wave_index",
    "spike_wave_summary",
]

# These names are for skeeg's other packages. Only __all__ is public.
from skeeg.spikewave._analysis import PooledAnalysis
from skeeg.spikewave._base import SpikeWaveDetector
from skeeg.spikewave._detector import copy_at_rate
from skeeg.spikewave._found import WAVEFORM_TIMES
from skeeg.spikewave._stretches import cut_stretches
from skeeg.spikewave._summary import summarise
from skeeg.spikewave._wrapped import find_complexes_with
