"""Bipolar derivations on a head: the fields that they can show, and where one peaks.

A field is a vector with a value for each derivation. Distances are chords of the unit
sphere, on which neighbours of the 10-20 system lie about 0.6 apart.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.spatial.distance import cdist

from skeeg._core import Electrode, place_channels

GENERALISED = "generalised"
# These are set by hand. At the next electrode, a spike is 25 to 70% as large.
_DEPTHS = 0.55, 1.2
_LENGTH_SCALE = 1.0  # over which the potentials of a discharge are alike
_LOCAL_VARIANCE = 0.01  # the part of a discharge's variance that one electrode has
_EYES = (-0.35, 0.94, 0), (0.35, 0.94, 0), (-0.8, 0.6, 0), (0.8, 0.6, 0)
_EYE_DEPTH = 0.6
_VERTEX = (0, 0, 1), (0, 0.4, 0.92)
# A generalised discharge has at least these fractions of its largest amplitude: on the
# weaker side, and in three quarters of the derivations.
_MIN_SYMMETRY, _MIN_SPREAD = 0.5, 0.26


class Location(NamedTuple):
    """Where a field peaks."""

    electrode: Electrode
    potential: float  # there, against the median electrode
    topography: dict[str, float]  # every electrode's potential, likewise


@dataclass(frozen=True, eq=False)
class Layout:
    """The electrodes behind some bipolar derivations."""

    names: tuple[str, ...]
    electrodes: tuple[Electrode, ...]
    montage: np.ndarray  # (n_derivations, n_electrodes)

    @staticmethod
    @lru_cache(maxsize=64)
    def of(names: tuple[str, ...]) -> "Layout":
        """Place derivations whose names each give two known electrodes."""
        pairs = [
            (place.electrode, place.reference_electrode)
            for place in place_channels(names)
            if place and place.reference_electrode
        ]
        electrodes = tuple(sorted({end for pair in pairs for end in pair}))
        montage = np.zeros((len(names), len(electrodes)))
        for row, (first, second) in zip(montage, pairs, strict=True):
            row[electrodes.index(first)], row[electrodes.index(second)] = 1, -1
        return Layout(names, electrodes, montage)

    def pick(self, derivations: np.ndarray) -> "Layout":
        """Keep some derivations, and all electrodes."""
        if len(derivations) == len(self.names):
            return self
        names = tuple(self.names[i] for i in derivations)
        return Layout(names, self.electrodes, self.montage[derivations])

    @cached_property
    def positions(self) -> np.ndarray:
        """Each electrode's place, as (n_electrodes, 3)."""
        return np.array([electrode.position for electrode in self.electrodes])

    @cached_property
    def dipoles(self) -> np.ndarray:
        """The fields of a shallow and a deep radial dipole under each electrode."""
        fields = np.vstack([self._dipoles(self.positions, depth) for depth in _DEPTHS])
        return unit_length(fields)

    @cached_property
    def covariance(self) -> np.ndarray:
        """The covariance of smooth fields, with a mean variance of 1."""
        covariance = self.montage @ self._kernel @ self.montage.T
        return covariance / covariance.diagonal().mean()

    def potentials(self, fields: np.ndarray) -> np.ndarray:
        """Return the smoothest potentials with these fields, against their median.

        No derivation links the hemispheres, so their offset has to be inferred.
        """
        potentials = fields @ self._to_potentials
        return potentials - np.median(potentials, axis=-1, keepdims=True)

    def peaks(self, fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the electrode at which each field peaks, and its potential there.

        A wide field has two poles. The peak is that which a dipole explains best.
        """
        potentials, fits = self.potentials(fields), fields @ self.dipoles.T
        signs = np.where(fits.max(axis=-1) >= -fits.min(axis=-1), 1, -1)
        # An electrode with no derivation is only extrapolated.
        heights = np.where(self.montage.any(axis=0), (signs * potentials.T).T, -np.inf)
        return heights.argmax(axis=-1), signs * heights.max(axis=-1)

    def locate(self, field: np.ndarray) -> Location:
        """Describe one field."""
        peak, potential = self.peaks(field)
        names = (electrode.name for electrode in self.electrodes)
        potentials = zip(names, self.potentials(field).tolist(), strict=True)
        topography = dict(compress(potentials, np.abs(self.montage).sum(axis=0)))
        return Location(self.electrodes[peak], float(potential), topography)

    def peak_weights(self, fields: np.ndarray) -> np.ndarray:
        """Return the weights that give each field's peak, against the average."""
        weights = self._to_potentials.T
        return weights[self.peaks(fields)[0]] - weights.mean(axis=0)

    def is_generalised(self, amplitudes: np.ndarray) -> np.ndarray:
        """Tell, from each derivation's amplitude, what covers both hemispheres."""
        sides = np.abs(self.montage) @ self.positions[:, 0]
        left, right = (
            np.linalg.norm(amplitudes[..., sign * sides > 0.1], axis=-1)
            for sign in (-1, 1)
        )
        is_symmetric = np.minimum(left, right) > _MIN_SYMMETRY * np.maximum(left, right)
        spread = np.quantile(amplitudes, 0.25, axis=-1)
        return is_symmetric & (spread > _MIN_SPREAD * amplitudes.max(axis=-1))

    def measure(self, fields: np.ndarray) -> dict[str, np.ndarray]:
        """Say how far each of ``fields`` is like a discharge's, or an artifact's.

        Most measures are the fraction of a field's power that such a source explains.
        """
        units = unit_length(fields)
        weights = self.potentials(units) ** 4
        weights /= weights.sum(axis=1, keepdims=True)
        roughness = ((units @ self._precision) * units).sum(axis=1)
        # At a phase reversal, derivations that meet point opposite ways.
        products = units[:, self._chained[0]] * units[:, self._chained[1]]
        return {
            "one electrode": _best_fit(units, unit_length(self.montage.T)),
            "dipole": _best_fit(units, self.dipoles),
            "vertex": _best_fit(units, self._vertex),
            "eyes": np.square(units @ self._eyes).sum(axis=1),
            "gradient": np.square(units @ self._gradients).sum(axis=1),
            "roughness": np.log(roughness + 1e-9),
            "reversal": -products.min(axis=1, initial=0),
            "elevation": weights @ self.positions[:, 2],
            "laterality": np.abs(weights @ self.positions[:, 0]),
            "front": weights @ self.positions[:, 1],
        }

    def _dipoles(self, centres: object, depth: float) -> np.ndarray:
        distances = cdist(centres, self.positions)
        return (1 + (distances / depth) ** 2) ** -1.5 @ self.montage.T

    @cached_property
    def _kernel(self) -> np.ndarray:
        scaled = np.sqrt(5) * cdist(self.positions, self.positions) / _LENGTH_SCALE
        matern = (1 + scaled + scaled**2 / 3) * np.exp(-scaled)
        return matern + _LOCAL_VARIANCE * np.eye(len(scaled))

    @cached_property
    def _to_potentials(self) -> np.ndarray:
        cross = self.montage @ self._kernel
        return np.linalg.pinv(cross @ self.montage.T, 1e-9) @ cross

    @cached_property
    def _precision(self) -> np.ndarray:
        return np.linalg.pinv(self.covariance, 1e-9)

    @cached_property
    def _chained(self) -> tuple[np.ndarray, ...]:
        """The pairs of derivations of which the second starts where the first ends."""
        return np.nonzero((self.montage < 0) @ (self.montage > 0).T)

    @cached_property
    def _eyes(self) -> np.ndarray:
        left, right, left_canthus, right_canthus = self._dipoles(_EYES, _EYE_DEPTH)
        return orth(np.c_[left + right, left_canthus - right_canthus])

    @cached_property
    def _vertex(self) -> np.ndarray:
        return unit_length(self._dipoles(_VERTEX, sum(_DEPTHS) / 2))

    @cached_property
    def _gradients(self) -> np.ndarray:
        """The fields of distant sources, such as the heart: slopes across the head."""
        return orth(self.montage @ self.positions)


def _best_fit(units: np.ndarray, sources: np.ndarray) -> np.ndarray:
    return np.square(units @ sources.T).max(axis=1)


def unit_length(vectors: np.ndarray) -> np.ndarray:
    """Scale the last axis to a length of 1. Zeros stay zeros."""
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-30)
