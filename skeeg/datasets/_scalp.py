"""Electrodes on a head, so that simulated channels are correlated as real ones are."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from skeeg.datasets import _waveforms as forms

_PER_CHAIN = 4  # channels, between five electrodes


@dataclass(frozen=True)
class Scalp:
    """Where the electrodes lie, and how channels are made of them."""

    positions: np.ndarray  # (n_electrodes, 2) in a unit square: rightward and backward
    montage: np.ndarray  # (n_channels, n_electrodes)

    @classmethod
    def draw(cls, rng: np.random.Generator, n_channels: int, is_bipolar: bool) -> Self:
        """Draw bipolar chains from front to back, or a common-reference montage."""
        chain, step = np.divmod(np.arange(n_channels), _PER_CHAIN)
        n_chains = chain[-1] + 1
        across, back = np.divmod(np.arange(n_chains * (_PER_CHAIN + 1)), _PER_CHAIN + 1)
        xy = np.column_stack([(across + 0.5) / n_chains, back / _PER_CHAIN])
        xy = np.r_[xy + rng.normal(0, 0.03, xy.shape), rng.random((1, 2))]
        identity, first = np.eye(len(xy)), chain * (_PER_CHAIN + 1) + step
        return cls(xy, identity[first] - identity[first + 1 if is_bipolar else [-1]])

    def field(self, centre: ArrayLike, width: float) -> np.ndarray:
        """Return each channel's gain for one source, scaled to a peak of ±1."""
        distances = cdist([centre], self.positions)[0]
        gains = self.montage @ forms.gaussian(distances, 0, width)
        return gains / (np.abs(gains).max() + 1e-9)

    def activity(
        self,
        rng: np.random.Generator,
        n_times: int,
        sfreq: float,
        spectrum: forms.Spectrum,
        length_scale: float,
    ) -> np.ndarray:
        """Draw channels of unit variance, from spatially correlated electrodes."""
        distances = cdist(self.positions, self.positions)
        kernel = forms.gaussian(distances, 0, length_scale)
        cov = 0.97 * kernel + 0.03 * (distances == 0)
        mixing = self.montage @ np.linalg.cholesky(cov)
        mixing /= np.linalg.norm(mixing, axis=1, keepdims=True)
        shape = len(self.positions), n_times
        return mixing @ forms.coloured_noise(rng, shape, sfreq, spectrum)
