"""The classifier of `SeizureDetector`'s default estimator."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.neural_network import MLPClassifier

from skeeg._core import check_seed, serial_matmul

# These were chosen on real EEG, with patients left out. One network's false alarms
# depend much on its seed, so several are averaged.
_N_NETWORKS, _HIDDEN_UNITS, _PENALTY, _LEARNING_RATE = 4, (48, 16), 0.1, 3e-3
_N_EPOCHS, _MIN_STEPS, _BATCH_SIZES = 8, 100, (128, 512)
# Features are clipped to this, as a network's output is arbitrary beyond its training.
_MAX_DEVIATIONS = 6
_DECIMALS = 5  # of a weight, which keep the stored file small


class NetworkEnsemble(ClassifierMixin, BaseEstimator):
    """The mean log odds of a few small multilayer perceptrons."""

    def __init__(self, random_state: Any = None) -> None:
        self.random_state = random_state

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        """Fit on labels 0 and 1."""
        rng, X = check_seed(self.random_state), np.asarray(X)
        self.classes_ = np.arange(2)
        self.mean_, deviations = X.mean(0, np.float64), X.std(0).astype(np.float64)
        self.scale_ = np.where(deviations > 1e-6, deviations, 1)
        X = self._standardise(X)
        batch_size = min(len(X), int(np.clip(len(X) // 20, *_BATCH_SIZES)))
        n_epochs = max(_N_EPOCHS, _MIN_STEPS * batch_size // len(X))
        networks = []
        for seed in rng.integers(2**31, size=_N_NETWORKS):
            network = MLPClassifier(
                _HIDDEN_UNITS,
                alpha=_PENALTY,
                batch_size=batch_size,
                learning_rate_init=_LEARNING_RATE,
                random_state=np.random.RandomState(seed),
            )
            for _ in range(n_epochs):  # `fit` would warn that it has not converged
                network.partial_fit(X, y, classes=self.classes_)
            networks.append(network)
        self.weights_ = _stack_layers([network.coefs_ for network in networks])
        self.biases_ = _stack_layers([network.intercepts_ for network in networks])
        return self

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """Return the log odds of a seizure."""
        inputs, total = self._standardise(np.asarray(X)), np.zeros(len(X))
        for k in range(n_networks := len(self.weights_[0])):
            z = inputs
            for weights, biases in zip(self.weights_, self.biases_, strict=True):
                z = z if z is inputs else np.maximum(z, 0, out=z)
                z = serial_matmul(z, weights[k].astype(np.float32))
                z += biases[k].astype(np.float32)
            total += z[:, 0]
        return total / n_networks

    def predict(self, X: np.ndarray) -> np.ndarray:
        """Return 1 for a seizure, and 0 for none."""
        return (self.decision_function(X) > 0).astype(np.int64)

    def _standardise(self, X: np.ndarray) -> np.ndarray:
        z = X.astype(np.float32)
        z -= self.mean_.astype(np.float32)
        z /= self.scale_.astype(np.float32)
        return z.clip(-_MAX_DEVIATIONS, _MAX_DEVIATIONS, out=z)


def _stack_layers(networks: list[list[np.ndarray]]) -> list[np.ndarray]:
    """Return an array for each layer, whose first axis is the networks."""
    layers = zip(*networks, strict=True)
    return [np.array(layer, np.float64).round(_DECIMALS) for layer in layers]
