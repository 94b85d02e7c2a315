"""Filters, montages, channels, rates, quality and windows."""

from skeeg.preprocessing._filters import BandPassFilter, NotchFilter
from skeeg.preprocessing._montage import BipolarMontage
from skeeg.preprocessing._picker import ChannelPicker
from skeeg.preprocessing._quality import signal_quality
from skeeg.preprocessing._resampler import Resampler
from skeeg.preprocessing._windows import make_windows

__all__ = [
    "BandPassFilter",
    "BipolarMontage",
    "ChannelPicker",
    "NotchFilter",
    "Resampler",
    "make_windows",
    "signal_quality",
]

# These names are for skeeg's other packages. Only __all__ is public.
from skeeg.preprocessing._filters import band_pass, notch
from skeeg.preprocessing._montage import MONTAGES
from skeeg.preprocessing._quality import tabulate_faults
from skeeg.preprocessing._standard_montage import (
    LONGITUDINAL,
    check_montage,
    find_derivations,
    longitudinal_chains,
    pick_or_derive,
    source_channels,
    to_longitudinal,
)
from skeeg.preprocessing._zero_phase import ZeroPhase
