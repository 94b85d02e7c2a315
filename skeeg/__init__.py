"""scikit-learn estimators for clinical EEG.

Estimators and subpackages load on first use, so ``import skeeg`` costs nothing.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.10.0"

if TYPE_CHECKING:
    from skeeg import (
        adapters,
        datasets,
        io,
        metrics,
        model_selection,
        optimize,
        plot,
        postictal,
        preprocessing,
        seizure,
        sleep,
        spikewave,
        workflows,
    )
    from skeeg.model_selection import (
        BiogeographySearchCV,
        DifferentialEvolutionSearchCV,
        GreyWolfSearchCV,
        MothFlameSearchCV,
        RabbitSearchCV,
        SparrowSearchCV,
    )
    from skeeg.postictal import (
        AmplitudePGESDetector,
        ClusterWeightedRF,
        PGESDetector,
        PostictalFeatures,
    )
    from skeeg.preprocessing import (
        BandPassFilter,
        BipolarMontage,
        ChannelPicker,
        NotchFilter,
        Resampler,
    )
    from skeeg.seizure import (
        BandPowerFeatures,
        ESNFeatures,
        MFOESNTransformer,
        ODEoEFeatures,
        RelativeFeatures,
        SeizureDetector,
    )
    from skeeg.sleep import (
        NightStager,
        PersonalizedStager,
        SleepParameters,
        SymbolicFusionStager,
    )
    from skeeg.spikewave import MorphologySWIDetector, TemplateSWIDetector

_ESTIMATORS = {
    "adapters": (),
    "datasets": (),
    "io": (),
    "metrics": (),
    "model_selection": (
        "BiogeographySearchCV",
        "DifferentialEvolutionSearchCV",
        "GreyWolfSearchCV",
        "MothFlameSearchCV",
        "RabbitSearchCV",
        "SparrowSearchCV",
    ),
    "optimize": (),
    "plot": (),
    "postictal": (
        "AmplitudePGESDetector",
        "ClusterWeightedRF",
        "PGESDetector",
        "PostictalFeatures",
    ),
    "preprocessing": (
        "BandPassFilter",
        "BipolarMontage",
        "ChannelPicker",
        "NotchFilter",
        "Resampler",
    ),
    "seizure": (
        "BandPowerFeatures",
        "ESNFeatures",
        "MFOESNTransformer",
        "ODEoEFeatures",
        "RelativeFeatures",
        "SeizureDetector",
    ),
    "sleep": (
        "NightStager",
        "PersonalizedStager",
        "SleepParameters",
        "SymbolicFusionStager",
    ),
    "spikewave": ("MorphologySWIDetector", "TemplateSWIDetector"),
    "workflows": (),
}

__all__ = [
    "AmplitudePGESDetector",
    "BandPassFilter",
    "BandPowerFeatures",
    "BiogeographySearchCV",
    "BipolarMontage",
    "ChannelPicker",
    "ClusterWeightedRF",
    "DifferentialEvolutionSearchCV",
    "ESNFeatures",
    "GreyWolfSearchCV",
    "MFOESNTransformer",
    "MorphologySWIDetector",
    "MothFlameSearchCV",
    "NightStager",
    "NotchFilter",
    "ODEoEFeatures",
    "PGESDetector",
    "PersonalizedStager",
    "PostictalFeatures",
    "RabbitSearchCV",
    "RelativeFeatures",
    "Resampler",
    "SeizureDetector",
    "SleepParameters",
    "SparrowSearchCV",
    "SymbolicFusionStager",
    "TemplateSWIDetector",
    "adapters",
    "datasets",
    "io",
    "metrics",
    "model_selection",
    "optimize",
    "plot",
    "postictal",
    "preprocessing",
    "seizure",
    "sleep",
    "spikewave",
    "workflows",
]


def __getattr__(name: str) -> Any:
    for package, estimators in _ESTIMATORS.items():
        if name == package:
            return _import_module(f"skeeg.{package}")
        if name in estimators:
            return getattr(_import_module(f"skeeg.{package}"), name)
    raise AttributeError(f"module 'skeeg' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
