"""The signal transformers in sktime."""

from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sktime.transformations.base import BaseTransformer

from skeeg._core import VersionedPickleMixin, check_positive, stated_rate
from skeeg._signals import SignalTransformer, read_signals, with_labels
from skeeg.adapters._frames import channel_names, check_times
from skeeg.adapters._wrapped import last_step
from skeeg.preprocessing import BandPassFilter
from skeeg.seizure import BandPowerFeatures

_Panel: TypeAlias = np.ndarray | pd.DataFrame


class TransformerAdapter(VersionedPickleMixin, BaseTransformer):
    """An sktime transformer that hands whole panels to one of skeeg's.

    sktime takes a bare scikit-learn transformer to be one of tables, and gives it each
    instance as (n_times, n_channels). This gives it (n_samples, n_channels, n_times),
    with the channels' names and ``y``. Instances are of equal length, in microvolts.

    Features come back as a table with one row per instance. Filters, montages and
    `skeeg.PostictalFeatures` give a panel; the last has one time point per second.

    Parameters
    ----------
    estimator : transformer
        One of skeeg's, or a Pipeline or FeatureUnion of them. It is cloned and fitted.
        Give it ``sfreq`` if it has that parameter; a time index is checked against it.

    Attributes
    ----------
    estimator_ : transformer
        The fitted clone.

    Examples
    --------
    >>> from sklearn.svm import SVC
    >>> from skeeg import BandPowerFeatures, NotchFilter
    >>> from skeeg.adapters import TransformerAdapter
    >>> from skeeg.datasets import make_seizures
    >>> eeg = make_seizures(2, 10, n_channels=2, length=2, random_state=0)
    >>> notch = TransformerAdapter(NotchFilter(eeg.sfreq, freq=50))
    >>> pipe = notch * TransformerAdapter(BandPowerFeatures(eeg.sfreq)) * SVC()
    >>> pipe.fit(eeg.data, eeg.target).predict(eeg.data).shape
    (20,)
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "skeeg developers",
        "maintainers": "skeeg developers",
        "scitype:transform-input": "Series",
        "scitype:transform-output": "Series",
        "scitype:instancewise": False,
        "X_inner_mtype": ["pd-multiindex", "pd_multiindex_hier", "numpy3D"],
        "y_inner_mtype": "numpy1D",
        "capability:multivariate": True,
        "capability:unequal_length": False,
        "capability:categorical_in_X": False,
        "fit_is_empty": False,
    }

    def __init__(self, estimator: BaseEstimator) -> None:
        self.estimator = estimator
        super().__init__()
        if last_step(estimator, SignalTransformer) is None:
            self.set_tags(**{"scitype:transform-output": "Primitives"})

    def _fit(self, X: _Panel, y: np.ndarray | None = None) -> Self:
        self.estimator_ = clone(self.estimator).fit(self._read(X)[0], y)
        return self

    def _transform(self, X: Any, y: np.ndarray | None = None) -> _Panel:
        rows, index = self._read(X)
        with config_context(transform_output="default"):
            out = self.estimator_.transform(rows)
        instances = None if index is None else index.droplevel(-1)[:: rows.shape[2]]
        is_table = self.get_tag("scitype:transform-output") == "Primitives"
        if out.ndim != (2 if is_table else 3):
            raise ValueError(
                f"estimator gives shape {out.shape}. It must give a table, or end in "
                "one of skeeg's filters, montages or PostictalFeatures."
            )
        if is_table:
            return pd.DataFrame(np.asarray(out), instances, self._feature_names())
        if index is None:
            return out
        n_rows, n_columns, n_times = out.shape
        if n_times != rows.shape[2]:
            levels = index[:: rows.shape[2]].repeat(n_times).to_frame()
            levels.isetitem(-1, np.tile(np.arange(n_times), n_rows))
            index = pd.MultiIndex.from_frame(levels, names=index.names)
        columns = getattr(out, "ch_names", None)
        if columns is None and n_times == rows.shape[2] and n_columns == X.shape[1]:
            columns = X.columns
        values = np.asarray(out).transpose(0, 2, 1).reshape(-1, n_columns)
        names = self._feature_names() if columns is None else list(columns)
        return pd.DataFrame(values, index, names)

    def _read(self, X: _Panel) -> tuple[np.ndarray, pd.MultiIndex | None]:
        """Return the signals and, for a frame, its index sorted to match them."""
        if isinstance(X, np.ndarray):
            return X, None
        data = read_signals(X).data
        instances, _ = X.index.droplevel(-1).factorize()
        times, _ = X.index.get_level_values(-1).factorize(sort=True)
        index = X.index[np.lexsort((times, instances))]
        check_times(index.get_level_values(-1), data.shape[2], self._rate())
        return with_labels(data, None, channel_names(X)), index

    def _rate(self) -> float | None:
        inner = getattr(self.estimator, "estimator", self.estimator)  # if frozen
        rate = stated_rate(inner)
        return None if rate is None else check_positive("sfreq", rate, "hertz")

    def _feature_names(self) -> np.ndarray | None:
        try:
            return self.estimator_.get_feature_names_out()
        except AttributeError:  # A user's step may not provide feature names.
            return None

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Give settings for sktime's checks, as `SpikeWaveAdapter` does."""
        return [
            {"estimator": BandPassFilter(4, l_freq=0.5, h_freq=1.5)},
            {"estimator": BandPowerFeatures(4, bands={"all": (0, 2)})},
        ]
