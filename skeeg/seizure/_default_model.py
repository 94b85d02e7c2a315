"""The default estimator of `SeizureDetector`, and its stored form."""

from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.pipeline import Pipeline, make_pipeline, make_union

from skeeg._core import check_positive
from skeeg._signals import Facts, label
from skeeg.seizure._esn import ESNFeatures
from skeeg.seizure._network import NetworkEnsemble
from skeeg.seizure._odeoe import ODEoEFeatures
from skeeg.seizure._rhythm import RhythmFeatures

# At this rate the entropies' sub-bands are 4 Hz wide. Mains, most muscle activity and
# the cut-offs of amplifiers lie above its Nyquist frequency.
DEFAULT_RATE = 64.0


def default_estimator() -> Pipeline:
    """Return entropies, a small reservoir and measures of rhythm, then networks."""
    # This reservoir ignores amplitude, and tells a rhythm from an artifact by shape.
    reservoir = ESNFeatures(
        10, input_scaling=0.5, ridge=20, sample_scaling=1, washout=10
    )
    features = make_union(ODEoEFeatures(), reservoir, RhythmFeatures())
    return make_pipeline(features, NetworkEnsemble())


class KernelLogistic(ClassifierMixin, BaseEstimator):
    """The classifier of detectors that were fitted before 0.10.

    It is a logistic regression on the features and their RBF kernel map.
    """

    mean_: np.ndarray
    scale_: np.ndarray
    centres_: np.ndarray
    weights_: np.ndarray
    slopes_: np.ndarray
    gamma_: float
    intercept_: float

    def __init__(self, random_state: Any = None) -> None:
        self.random_state = random_state

    def fit(self, X: np.ndarray, y: np.ndarray) -> None:
        """Refuse, since it is kept only to be read."""
        raise TypeError("Fit a SeizureDetector, and not its stored classifier.")

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """Return the log odds of a seizure."""
        X = (np.asarray(X) - self.mean_) / self.scale_
        kernel = rbf_kernel(X, self.centres_, gamma=float(self.gamma_))
        return kernel @ self.weights_ + X @ self.slopes_ + self.intercept_

    def predict(self, X: np.ndarray) -> np.ndarray:
        """Return 1 for a seizure, and 0 for none."""
        return (self.decision_function(X) > 0).astype(np.int64)


_FITTED_ATTRIBUTES = {
    "entropies": ("amplitude_range",),
    "reservoir": ("reservoir_weights", "input_weights", "scale"),
    "networks": ("mean", "scale", "weights", "biases"),
    "classifier": (
        *("mean", "scale", "centres", "gamma"),
        *("weights", "slopes", "intercept"),
    ),
}


def describe_model(features: Pipeline, classifier: Pipeline) -> dict[str, Any]:
    """Return the fitted default as numbers, with all its parameters."""
    (_, entropies), (_, reservoir), *_ = features[0].transformer_list
    kind = "networks" if isinstance(classifier[0], NetworkEnsemble) else "classifier"
    steps = {"entropies": entropies, "reservoir": reservoir, kind: classifier[0]}
    return {
        name: {
            "parameters": step.get_params(),
            **{key: getattr(step, f"{key}_") for key in _FITTED_ATTRIBUTES[name]},
        }
        for name, step in steps.items()
    }


def rebuild_model(
    record: dict[str, Any], rate: float, shape: tuple[int, int], n_copies: int
) -> tuple[Pipeline, Pipeline]:
    """Undo `describe_model`, for windows of ``shape`` (n_channels, n_times).

    The classifier gets ``n_copies`` columns for each feature.
    """
    steps = {
        "entropies": ODEoEFeatures(**record["entropies"]["parameters"]),
        "reservoir": ESNFeatures(**record["reservoir"]["parameters"]),
    }
    has_networks = "networks" in record
    union = make_union(*steps.values(), *[RhythmFeatures()] if has_networks else [])
    # Fitting on noise checks the parameters, and shows the shapes to expect.
    noise = label(np.random.default_rng(0).normal(0, 20, (2, *shape)), Facts(rate))
    n_columns = n_copies * union.fit_transform(noise).shape[1]
    for name, (_, step) in zip(steps, union.transformer_list, strict=False):
        keys = _FITTED_ATTRIBUTES[name]
        shapes = {key: np.shape(getattr(step, f"{key}_")) for key in keys}
        _restore(step, name, record[name], shapes)
    rebuild = _rebuild_networks if has_networks else _rebuild_kernel_logistic
    model = rebuild(record, n_columns)
    model.classes_ = np.arange(2)
    return make_pipeline(union), make_pipeline(model)


def _rebuild_networks(record: dict[str, Any], n_columns: int) -> BaseEstimator:
    stored = record["networks"]
    model = NetworkEnsemble(**stored["parameters"])
    _restore(model, "networks", stored, {"mean": (n_columns,), "scale": (n_columns,)})
    n_networks = len(stored["biases"][0])
    sizes = [n_columns, *(len(layer[0]) for layer in stored["biases"][:-1]), 1]
    model.weights_, model.biases_ = [], []
    layers = zip(stored["weights"], stored["biases"], pairwise(sizes), strict=True)
    for weights, biases, (n_in, n_out) in layers:
        model.weights_.append(
            read_numbers("weights", weights, (n_networks, n_in, n_out))
        )
        model.biases_.append(read_numbers("biases", biases, (n_networks, n_out)))
    return model


def _rebuild_kernel_logistic(record: dict[str, Any], n_columns: int) -> BaseEstimator:
    stored = record["classifier"]
    model, n_centres = KernelLogistic(**stored["parameters"]), len(stored["centres"])
    shapes: dict[str, tuple[int, ...]] = {
        **dict.fromkeys(("mean", "scale", "slopes"), (n_columns,)),
        **dict.fromkeys(("gamma", "intercept"), ()),
        "centres": (n_centres, n_columns),
        "weights": (n_centres,),
    }
    _restore(model, "classifier", stored, shapes)
    return model


def _restore(
    step: BaseEstimator,
    name: str,
    stored: dict[str, Any],
    shapes: dict[str, tuple[int, ...]],
) -> None:
    for key, shape in shapes.items():
        values = read_numbers(f"{name}'s {key}", stored[key], shape)
        if key in ("scale", "gamma"):
            check_positive(f"{name}'s {key}", values.min())
        setattr(step, f"{key}_", values[()])


def read_numbers(name: str, stored: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return stored values, which must be finite and of this shape."""
    values = np.array(stored, np.float64)
    if values.shape != shape or not np.isfinite(values).all():
        raise ValueError(f"{name} must be numbers of shape {shape}.")
    return values
