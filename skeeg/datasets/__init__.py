"""Loaders of real EEG, and simulators."""

from skeeg.datasets._bonn import fetch_bonn, load_bonn
from skeeg.datasets._fetch_chbmit import fetch_chbmit
from skeeg.datasets._physionet import load_chbmit, load_siena
from skeeg.datasets._polysomnography import make_polysomnography
from skeeg.datasets._postictal import make_postictal
from skeeg.datasets._seizure_folders import load_seizure_recordings
from skeeg.datasets._seizure_recordings import make_seizure_recordings
from skeeg.datasets._seizures import make_seizures
from skeeg.datasets._sleep_edf import load_sleep_edf
from skeeg.datasets._spike_waves import make_spike_waves

__all__ = [
    "fetch_bonn",
    "fetch_chbmit",
    "load_bonn",
    "load_chbmit",
    "load_seizure_recordings",
    "load_siena",
    "load_sleep_edf",
    "make_polysomnography",
    "make_postictal",
    "make_seizure_recordings",
    "make_seizures",
    "make_spike_waves",
]

# These names are for skeeg's other packages. Only __all__ is public.
from skeeg.datasets._physionet import find_database, find_loader
