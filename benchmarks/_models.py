"""Pipelines shared by the benchmarks."""

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.linear_model import LogisticRegression, RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler


def scaled(features, classifier):
    return make_pipeline(features, StandardScaler(), classifier)


def logistic():
    """Return the classifier of the recommended multichannel pipeline."""
    return LogisticRegression(C=0.1, class_weight="balanced", max_iter=1000)


class MiniRocket(TransformerMixin, BaseEstimator):
    """sktime's transformer as a step of a scikit-learn Pipeline."""

    def __init__(self, n_kernels=10_000):
        self.n_kernels = n_kernels

    def fit(self, X, y=None):
        from sktime.transformations import rocket

        rocket_class = (
            rocket.MiniRocket if X.shape[1] == 1 else rocket.MiniRocketMultivariate
        )
        self.rocket_ = rocket_class(self.n_kernels, random_state=0).fit(np.asarray(X))
        return self

    def transform(self, X):
        return self.rocket_.transform(np.asarray(X)).to_numpy()


def minirocket(n_kernels=10_000):
    return scaled(MiniRocket(n_kernels), RidgeClassifierCV(np.logspace(-3, 3, 10)))
