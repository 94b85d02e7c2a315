"""Comparing and tuning estimators."""

from skeeg._core import map_recordings
from skeeg.model_selection._compare import compare
from skeeg.model_selection._searches import (
    BiogeographySearchCV,
    DifferentialEvolutionSearchCV,
    GreyWolfSearchCV,
    MothFlameSearchCV,
    RabbitSearchCV,
    SparrowSearchCV,
)
from skeeg.model_selection._splits import CalibrationSplit, NoSplit

__all__ = [
    "BiogeographySearchCV",
    "CalibrationSplit",
    "DifferentialEvolutionSearchCV",
    "GreyWolfSearchCV",
    "MothFlameSearchCV",
    "NoSplit",
    "RabbitSearchCV",
    "SparrowSearchCV",
    "compare",
    "map_recordings",
]

# These names are for skeeg's other packages. Only __all__ is public.
from skeeg.model_selection._fingerprint import lasting_fingerprint
