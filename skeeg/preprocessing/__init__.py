"""Filters, montages, channels, rates and windows."""

from skeeg.preprocessing._filters import BandPassFilter, NotchFilter
from skeeg.preprocessing._montage import BipolarMontage
from skeeg.preprocessing._picker import ChannelPicker
from skeeg.preprocessing._resampler import Resampler
from skeeg.preprocessing._windows import make_windows

__all__ = [
    "BandPassFilter",
    "BipolarMontage",
    "ChannelPicker",
    "NotchFilter",
    "Resampler",
    "make_windows",
]

# These names are for skeeg's other packages. Only __all__ is public.
from skeeg.preprocessing._filters import band_pass, notch
from skeeg.preprocessing._montage import MONTAGES, count_derivations
from skeeg.preprocessing._zero_phase import ZeroPhase
