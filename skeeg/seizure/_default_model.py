"""The default estimator of `SeizureDetector`, and its stored form."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import LogisticRegression
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from skeeg._core import check_positive, check_seed
from skeeg._signals import Facts, label
from skeeg.seizure._esn import ESNFeatures
from skeeg.seizure._odeoe import ODEoEFeatures

# At this rate the entropies' sub-bands are 4 Hz wide. Mains, most muscle activity and
# the cut-offs of amplifiers lie above its Nyquist frequency.
DEFAULT_RATE = 64.0
_N_CENTRES = 200
_GAMMA_SCALE = 0.3  # the kernel's gamma, times the number of features
# Scales of the kernel columns and the linear ones. A larger one is regularised less.
_KERNEL_SCALE, _LINEAR_SCALE = 4.0, 0.1


def default_estimator() -> Pipeline:
    """Return entropy and small-reservoir features, then a kernel classifier."""
    # This reservoir ignores amplitude, and tells a rhythm from an artifact by shape.
    reservoir = ESNFeatures(
        10, input_scaling=0.5, ridge=20, sample_scaling=1, washout=10
    )
    return make_pipeline(make_union(ODEoEFeatures(), reservoir), KernelLogistic())


class KernelLogistic(ClassifierMixin, BaseEstimator):
    """Logistic regression on the features and their Nystroem RBF kernel map.

    An SVC with this kernel keeps thousands of rows, and is too slow for a day of EEG.
    """

    def __init__(self, random_state: Any = None) -> None:
        self.random_state = random_state

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        """Fit on labels 0 and 1, drawing kernel centres equally from both classes."""
        rng, scaler = check_seed(self.random_state), StandardScaler()
        X, centres = np.asarray(scaler.fit_transform(X)), []
        for rows in (X[y == 0], X[y == 1]):
            # Favour outlying rows as centres, since the boundary lies away from the
            # bulk.
            weights = np.square(rows).sum(axis=1) + 1e-9
            count = min(len(rows), _N_CENTRES // 2)
            centres.append(rng.choice(rows, count, False, weights / weights.sum()))
        self.gamma_, chosen = _GAMMA_SCALE / X.shape[1], np.concatenate(centres)
        basis = Nystroem(gamma=self.gamma_, n_components=len(chosen), random_state=0)
        basis.fit(chosen)
        model = LogisticRegression(solver="newton-cholesky")
        model.fit(np.hstack([_KERNEL_SCALE * basis.transform(X), _LINEAR_SCALE * X]), y)
        kernel_coef, linear_coef = np.split(model.coef_[0], [len(chosen)])
        self.mean_, self.scale_ = scaler.mean_, scaler.scale_
        self.centres_ = basis.components_
        self.weights_ = _KERNEL_SCALE * basis.normalization_.T @ kernel_coef
        self.slopes_, self.intercept_ = _LINEAR_SCALE * linear_coef, model.intercept_[0]
        self.classes_ = model.classes_
        return self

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
    "classifier": (
        "mean",
        "scale",
        "centres",
        "gamma",
        "weights",
        "slopes",
        "intercept",
    ),
}


def _named_steps(features: Pipeline, classifier: Pipeline) -> dict[str, BaseEstimator]:
    steps = [step for _, step in features[0].transformer_list] + [classifier[0]]
    return dict(zip(_FITTED_ATTRIBUTES, steps, strict=True))


def describe_model(features: Pipeline, classifier: Pipeline) -> dict[str, Any]:
    """Return the fitted default as numbers, with all its parameters."""
    return {
        name: {
            "parameters": step.get_params(),
            **{key: getattr(step, f"{key}_") for key in _FITTED_ATTRIBUTES[name]},
        }
        for name, step in _named_steps(features, classifier).items()
    }


def rebuild_model(
    record: dict[str, Any], rate: float, shape: tuple[int, int]
) -> tuple[Pipeline, Pipeline]:
    """Undo `describe_model`, for windows of ``shape`` (n_channels, n_times)."""
    union = make_union(
        ODEoEFeatures(**record["entropies"]["parameters"]),
        ESNFeatures(**record["reservoir"]["parameters"]),
    )
    # Fitting on noise checks the parameters, and shows the shapes to expect.
    noise = label(np.random.default_rng(0).normal(0, 20, (2, *shape)), Facts(rate))
    n_features = union.fit_transform(noise).shape[1]
    n_centres = len(record["classifier"]["centres"])
    model = KernelLogistic(**record["classifier"]["parameters"])
    model.mean_ = model.scale_ = model.slopes_ = np.empty(n_features)
    model.centres_ = np.empty((n_centres, n_features))
    model.weights_ = np.empty(n_centres)
    model.gamma_, model.intercept_, model.classes_ = 0, 0, np.arange(2)
    features, classifier = make_pipeline(union), make_pipeline(model)
    for name, step in _named_steps(features, classifier).items():
        for key in _FITTED_ATTRIBUTES[name]:
            values = np.array(record[name][key], np.float64)
            expected = np.shape(getattr(step, f"{key}_"))
            if values.shape != expected or not np.isfinite(values).all():
                raise ValueError(f"{name}'s {key} must be numbers of shape {expected}.")
            if key in ("scale", "gamma"):
                check_positive(f"{name}'s {key}", values.min())
            setattr(step, f"{key}_", values[()])
    return features, classifier
