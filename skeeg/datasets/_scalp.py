"""Electrodes on a head, so that simulated channels are correlated as real ones are.

`Head` has real electrodes, for named channels. `Scalp` is a schematic grid for unnamed
ones. Both take a place as (rightward, backward) in a unit square, with the vertex in
the middle and 0.25 from one electrode of the 10-20 system to the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from sklearn.utils import Bunch

from skeeg._core import (
    COMMON_REFERENCE,
    Electrode,
    Placement,
    check_int,
    place_channels,
)
from skeeg._signals import with_labels
from skeeg.datasets import _waveforms as forms
from skeeg.preprocessing import MONTAGES

_PER_CHAIN = 4  # channels, between five electrodes
_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()
_AVERAGE = "AVG", "AV", "AVE", "AR", "CAR"
_UNIT_ANGLE = np.radians(144)  # The unit square spans the arc from Fpz to Oz.
# The background's correlation is a Gaussian of distance, beside a part of the variance
# that each electrode has alone. These values put it between that of healthy adults
# (Zyma et al., 2019) and children (Nasrabadi et al.), at 1-30 Hz.
_LENGTH_SCALE, _LOCAL_VARIANCE = 0.4, 0.14
# Each source's centres and width, set by hand to peak where it does in clinical EEG.
_SOURCES = {
    "eyes": ([(0.5, -0.15)], 0.22),  # A blink is a third as large at F3 as at Fp1.
    "frontal": ([(0.5, 0.25)], 0.35),  # It is largest at Fz, and reaches everywhere.
    "vertex": ([(0.5, 0.5)], 0.25),
    "central": ([(0.25, 0.5), (0.75, 0.5)], 0.3),
    "occipital": ([(0.35, 0.95), (0.65, 0.95)], 0.3),
    "temples": ([(0.0, 0.4), (1.0, 0.4)], 0.2),
}
_FOCUS_SD = 0.025  # A focus lies about 1 cm from its electrode, as heads are not grids.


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

    def __len__(self) -> int:
        return len(self.montage)

    def pick(self, rng: np.random.Generator) -> int:
        """Draw a channel."""
        return int(rng.integers(len(self)))

    def loose_electrode(self, rng: np.random.Generator) -> np.ndarray:
        """Draw an electrode, and return each channel's gain for it."""
        return self.montage[:, self.montage[self.pick(rng)].argmax()]


class Focus(NamedTuple):
    """Where a discharge comes from."""

    field: np.ndarray  # its gain in each simulated signal, up to 1
    location: dict[str, str | None]  # its columns in the table of patients


@dataclass(frozen=True)
class Head:
    """Real electrodes. Its methods give potentials, and `montage` makes channels.

    It always has the 10-20 system and the ears, and any other electrodes in a fixed
    order, so that what is drawn does not depend on the montage.
    """

    ch_names: tuple[str, ...]
    electrodes: tuple[Electrode, ...]
    positions: np.ndarray  # (n_electrodes, 3), in the units of the square
    montage: np.ndarray  # (n_channels, n_electrodes)
    longitudinal: np.ndarray  # (18, n_electrodes), the bipolar "double banana"
    is_named: np.ndarray  # marks the scalp electrodes that the channels' names mention

    @classmethod
    def from_names(cls, ch_names: Any) -> Self:
        """Check a simulator's ``ch_names``, and place their electrodes."""
        names = _check_names(ch_names)
        places = _place(names)
        named = {e for p in places for e in (p.electrode, p.reference_electrode) if e}
        standard = [place.electrode for place in _place([*_TEN_TWENTY, "M1", "M2"])]
        electrodes = (*standard, *sorted(named - set(standard)))
        return cls(
            names,
            electrodes,
            np.array([e.position for e in electrodes]) / _UNIT_ANGLE,
            _derive(places, electrodes),
            _derive(_place(MONTAGES["longitudinal"].split()), electrodes),
            np.array([e in named and e.region != "ear" for e in electrodes]),
        )

    def __len__(self) -> int:
        return len(self.electrodes)

    def distances(self, centre: ArrayLike) -> np.ndarray:
        """Return the straight distance from a place to each electrode."""
        right, back = (np.asarray(centre) - 0.5) * _UNIT_ANGLE
        polar = np.hypot(right, back)
        shrink = np.sinc(polar / np.pi)
        point = np.array([right * shrink, -back * shrink, np.cos(polar)]) / _UNIT_ANGLE
        return np.linalg.norm(self.positions - point, axis=1)

    def source(self, name: str, rng: np.random.Generator) -> np.ndarray:
        """Return the field of one of `_SOURCES`, or of any "electrode", up to 1."""
        if name == "electrode":
            return self.loose_electrode(rng)
        centres, width = _SOURCES[name]
        field = sum(forms.gaussian(self.distances(c), 0, width) for c in centres)
        return field / np.max(field)

    def focus(
        self, rng: np.random.Generator, depth: float, generalised_proba: float
    ) -> Focus:
        """Draw a dipole under a named electrode, or a generalised one."""
        if rng.random() < generalised_proba:
            location = {"focus": None, "side": "generalised"}
            return Focus(self.source("frontal", rng), location)
        centre = self.positions[self.pick(rng)] + rng.normal(0, _FOCUS_SD, 3)
        distances = np.linalg.norm(self.positions - centre, axis=1)
        nearest = self.electrodes[np.lexsort((distances, ~self.is_named))[0]]
        # A radial dipole's field has a sharper peak than a Gaussian, and longer tails.
        field = (1 + (distances / depth) ** 2) ** -1.5
        return Focus(field / field.max(), {"focus": nearest.name, "side": nearest.side})

    def pick(self, rng: np.random.Generator) -> int:
        """Draw a named scalp electrode, so that what happens there is recorded."""
        return int(np.argmax(rng.random(len(self)) + self.is_named))

    def loose_electrode(self, rng: np.random.Generator) -> np.ndarray:
        """Draw an electrode, and return a field that is 1 there and 0 elsewhere."""
        return np.eye(len(self))[self.pick(rng)]

    def correlate(
        self, noise: np.ndarray, length_scale: float = _LENGTH_SCALE
    ) -> np.ndarray:
        """Mix independent rows so that neighbours are alike. The variance is kept."""
        kernel = forms.gaussian(cdist(self.positions, self.positions), 0, length_scale)
        cov = (1 - _LOCAL_VARIANCE) * kernel + _LOCAL_VARIANCE * np.eye(len(self))
        return np.linalg.cholesky(cov) @ noise

    def field(self, centre: ArrayLike, width: float) -> np.ndarray:
        """Return a source's field, scaled to a peak of ±1 in the bipolar montage."""
        field = forms.gaussian(self.distances(centre), 0, width)
        return field / np.abs(self.longitudinal @ field).max()

    def activity(
        self,
        rng: np.random.Generator,
        n_times: int,
        sfreq: float,
        spectrum: forms.Spectrum,
        length_scale: float,
    ) -> np.ndarray:
        """Draw correlated potentials, of about unit variance in the bipolar montage."""
        mixing = self.correlate(np.eye(len(self)), length_scale)
        mixing /= np.median(np.linalg.norm(self.longitudinal @ mixing, axis=1))
        return mixing @ forms.coloured_noise(rng, (len(self), n_times), sfreq, spectrum)

    def derivable_bipolar(self) -> np.ndarray:
        """Return the longitudinal pairs that the channels give, or else the montage."""
        recovered = self.longitudinal @ np.linalg.pinv(self.montage) @ self.montage
        follows = np.isclose(recovered, self.longitudinal).all(axis=1)
        return self.longitudinal[follows] if follows.any() else self.montage


def check_channels(n_channels: Any, ch_names: Any) -> tuple[int, Head | None]:
    """Return a simulator's number of channels, and their head if they are named."""
    if ch_names is None:
        return check_int("n_channels", n_channels, 1), None
    head = Head.from_names(ch_names)
    return len(head.ch_names), head


def to_channels(signals: np.ndarray, head: Head | None) -> np.ndarray:
    """Derive channels from a head's potentials. With no head, they are channels."""
    return head.montage @ signals if head else signals


def make_bunch(data: np.ndarray, sfreq: float, head: Head | None, **rest: Any) -> Bunch:
    """Return a simulator's result. Named data carries its names and its rate."""
    return Bunch(
        data=with_labels(data, sfreq, head.ch_names) if head else data,
        sfreq=sfreq,
        ch_names=list(head.ch_names) if head else None,
        **rest,
    )


def _check_names(ch_names: Any) -> tuple[str, ...]:
    if isinstance(ch_names, str) and ch_names == "10-20":
        return tuple(_TEN_TWENTY)
    names = list(ch_names) if np.asarray(ch_names, object).ndim == 1 else []
    are_text = all(isinstance(name, str) for name in names)
    if not (names and are_text and len(set(names)) == len(names)):
        raise ValueError(
            "ch_names must be '10-20', or a list of different names such as "
            f"['C3-A2', 'C4-A1']; got {ch_names!r}."
        )
    return tuple(map(str, names))


def _place(names: Sequence[str]) -> list[Placement]:
    """Place each channel, or say which cannot be placed."""
    places = place_channels(tuple(names))
    unplaced = [name for name, place in zip(names, places, strict=True) if not place]
    if unplaced:
        raise ValueError(
            f"ch_names has {unplaced}, with no known place on the scalp. Only scalp "
            "EEG is simulated: use electrodes of the 10-20, 10-10 or 10-5 system, as "
            "in 'C3' or 'Fp1-F7', or give n_channels instead for unnamed channels."
        )
    placed = [place for place in places if place]
    for name, place in zip(names, placed, strict=True):
        is_known = place.reference_electrode or place.is_against_linked_ears
        if not (is_known or place.reference in (COMMON_REFERENCE, *_AVERAGE)):
            raise ValueError(
                f"ch_names has {name!r}, whose reference {place.reference!r} has no "
                "known place. Use an electrode, 'Avg' for the average, 'LE' for "
                "linked ears, or 'Ref'."
            )
    return placed


def _derive(places: list[Placement], electrodes: tuple[Electrode, ...]) -> np.ndarray:
    """Return each channel's weights on the electrodes. A plain "Ref" is neutral."""
    is_ear = np.array([electrode.region == "ear" for electrode in electrodes])
    weights = np.zeros((len(places), len(electrodes)))
    for row, place in zip(weights, places, strict=True):
        row[electrodes.index(place.electrode)] = 1
        if place.reference_electrode:
            row[electrodes.index(place.reference_electrode)] -= 1
        elif place.reference != COMMON_REFERENCE:
            members = is_ear if place.is_against_linked_ears else ~is_ear
            row -= members / members.sum()
    return weights
