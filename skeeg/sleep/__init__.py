"""Readable sleep staging, personalised from a few scored epochs."""

from skeeg.sleep._night_stager import NightStager
from skeeg.sleep._parameters import SleepParameters
from skeeg.sleep._personalized import PersonalizedStager
from skeeg.sleep._rules import default_rules
from skeeg.sleep._smoothing import smooth_stages
from skeeg.sleep._statistics import sleep_statistics
from skeeg.sleep._suggest import suggest_epochs
from skeeg.sleep._symbolic import SymbolicFusionStager

__all__ = [
    "NightStager",
    "PersonalizedStager",
    "SleepParameters",
    "SymbolicFusionStager",
    "default_rules",
    "sleep_statistics",
    "smooth_stages",
    "suggest_epochs",
]

# These names are for skeeg's other packages. Only __all__ is public.
from skeeg.sleep._analysis import NightAnalysis
from skeeg.sleep._derivations import MAX_CHANNELS, best_first, choose_derivations
from skeeg.sleep._labels import check_stage_labels
from skeeg.sleep._read_night import join_epochs, read_night
from skeeg.sleep._rules import PARAMETERS, WORDS
from skeeg.sleep._smoothing import transitions
