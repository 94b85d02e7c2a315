"""Filters, montages and windows."""

from skeeg.preprocessing._filters import BandPassFilter, NotchFilter
from skeeg.preprocessing._montage import BipolarMontage
from skeeg.preprocessing._windows import make_windows

__all__ = ["BandPassFilter", "BipolarMontage", "NotchFilter", "make_windows"]
