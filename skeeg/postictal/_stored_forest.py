"""A forest of two classes as plain numbers, so that loading it runs no code."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier


@dataclass(frozen=True, eq=False)
class StoredForest:
    """The nodes of all trees, end to end."""

    roots: np.ndarray
    feature: np.ndarray  # -1 at a leaf
    value: np.ndarray  # the threshold; at a leaf, the second class's probability
    left: np.ndarray  # the offset to the child; 0 at a leaf
    right: np.ndarray

    @classmethod
    def of(cls, forest: BaseEstimator) -> Self:
        """Copy a fitted forest."""
        if isinstance(forest, cls):
            return forest
        if type(forest) not in (RandomForestClassifier, ExtraTreesClassifier):
            raise ValueError(
                "Only a forest can be saved as JSON. For a detector with "
                f"{type(forest).__name__}, use joblib.dump."
            )
        nodes = []
        for tree in (member.tree_ for member in forest.estimators_):
            is_leaf, node_ids = tree.children_left < 0, np.arange(tree.node_count)
            proba = tree.value[:, 0, 1] / tree.value[:, 0].sum(axis=1)
            nodes.append(
                (
                    np.where(is_leaf, -1, tree.feature),
                    np.where(is_leaf, proba, tree.threshold),
                    np.where(is_leaf, 0, tree.children_left - node_ids),
                    np.where(is_leaf, 0, tree.children_right - node_ids),
                )
            )
        roots = np.cumsum([0, *(len(tree[0]) for tree in nodes[:-1])])
        return cls(roots, *map(np.concatenate, zip(*nodes, strict=True)))

    @classmethod
    def read(cls, record: dict[str, Any], n_features: int) -> Self:
        """Rebuild a forest from its fields, and check that all paths end at leaves."""
        self = cls(*(np.array(record[field.name]) for field in fields(cls)))
        n, is_leaf = len(self.value), self.feature < 0
        indices, steps = (self.roots, self.feature), (self.left, self.right)
        if not (
            all(a.ndim == 1 and a.dtype.kind == "i" for a in indices + steps)
            and all(a.shape == (n,) for a in (self.feature, self.value, *steps))
            and np.isfinite(self.value).all()
            and ((self.roots >= 0) & (self.roots < n)).all()
            and self.feature.max() < n_features
            and all(((a == 0) == is_leaf).all() for a in steps)
            and all(((a >= 0) & (a < n - np.arange(n))).all() for a in steps)
            and (np.abs(self.value[is_leaf] - 0.5) <= 0.5).all()
        ):
            raise ValueError("the nodes of its forest do not form trees.")
        return self

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        """Return the two classes' probabilities, as scikit-learn's forest does."""
        X, rows = np.asarray(X, np.float32), np.arange(len(X))
        nodes = np.repeat(self.roots[:, np.newaxis], len(X), axis=1)
        while ((feature := self.feature[nodes]) >= 0).any():
            goes_left = X[rows, feature.clip(0)] <= self.value[nodes]
            nodes += np.where(goes_left, self.left[nodes], self.right[nodes])
        proba = self.value[nodes].mean(axis=0)
        return np.column_stack([1 - proba, proba])
