"""The end of generalised suppression after a seizure."""

from skeeg.postictal._amplitude import AmplitudePGESDetector
from skeeg.postictal._detector import PGESDetector
from skeeg.postictal._emd import empirical_modes, hilbert_huang_amplitude
from skeeg.postictal._features import PostictalFeatures
from skeeg.postictal._forest import ClusterWeightedRF

__all__ = [
    "AmplitudePGESDetector",
    "ClusterWeightedRF",
    "PGESDetector",
    "PostictalFeatures",
    "empirical_modes",
    "hilbert_huang_amplitude",
]

# These names are for skeeg's other packages. Only __all__ is public.
from skeeg.postictal._analysis import SuppressionAnalysis, tabulate_durations
from skeeg.postictal._durations import EndsMixin
