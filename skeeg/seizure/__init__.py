"""Features for seizure detection."""

from skeeg.seizure._band_power import BandPowerFeatures
from skeeg.seizure._entropy import entropy_of_entropy, shannon_entropy
from skeeg.seizure._odeoe import ODEoEFeatures

__all__ = [
    "BandPowerFeatures",
    "ODEoEFeatures",
    "entropy_of_entropy",
    "shannon_entropy",
]
