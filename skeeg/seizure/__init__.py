"""Seizures in whole recordings, and features of their windows."""

from skeeg.seizure._band_power import BandPowerFeatures
from skeeg.seizure._detect import detect_seizures
from skeeg.seizure._detector import SeizureDetector
from skeeg.seizure._entropy import entropy_of_entropy, shannon_entropy
from skeeg.seizure._esn import ESNFeatures
from skeeg.seizure._mfo_esn import MFOESNTransformer
from skeeg.seizure._odeoe import ODEoEFeatures
from skeeg.seizure._relative import RelativeFeatures

__all__ = [
    "BandPowerFeatures",
    "ESNFeatures",
    "MFOESNTransformer",
    "ODEoEFeatures",
    "RelativeFeatures",
    "SeizureDetector",
    "detect_seizures",
    "entropy_of_entropy",
    "shannon_entropy",
]

# These names are for skeeg's other packages. Only __all__ is public.
from skeeg.seizure._analysis import SeizureAnalysis
