"""A map of voltage on the scalp, seen from above."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy.interpolate import RBFInterpolator

from skeeg._core import find_electrode
from skeeg.plot._canvas import INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

_N_PIXELS = 201  # along each side
# The 10-20 system leaves no point of the scalp farther than this from an electrode.
_MAX_ANGLE = np.radians(30)
_NOSE = [-0.15, 0, 0.15], [0.99, 1.16, 0.99]


def placed_values(topography: object) -> dict[str, float]:
    """Return the part of a focus's topography that can be drawn, which may be empty."""
    items = topography.items() if isinstance(topography, Mapping) else ()
    return {k: v for k, v in items if find_electrode(k.upper()) and np.isfinite(v)}


def draw_scalp(
    ax: "Axes", microvolts: Mapping[str, float], peak: object
) -> "AxesImage":
    """Draw voltages by electrode, with the nose up and the left on the left.

    The electrode ``peak`` is named, or else the one with the largest voltage. Scalp
    that is far from every electrode stays blank.
    """
    names, values = list(microvolts), np.array(list(microvolts.values()))
    electrodes = (find_electrode(name.upper()) for name in names)
    positions = np.array([e.position for e in electrodes if e])
    # The projection is azimuthal equidistant, with the nasion and the ears at radius 1.
    radii = np.arccos(positions[:, 2].clip(-1, 1)) / (np.pi / 2)
    dots = radii * np.exp(1j * np.arctan2(positions[:, 1], positions[:, 0]))

    steps = np.linspace(-1, 1, _N_PIXELS)
    pixels = (steps + 1j * steps[:, np.newaxis]).ravel()
    polar, azimuth = np.abs(pixels) * np.pi / 2, np.angle(pixels)
    level = np.sin(polar)
    points = np.c_[level * np.cos(azimuth), level * np.sin(azimuth), np.cos(polar)]
    # A linear kernel needs no least number of electrodes, and hardly overshoots. The
    # smoothing lets two names share a place, as T1 and FT9 do.
    field = RBFInterpolator(positions, values, kernel="linear", smoothing=1e-6)(points)
    is_far = (points @ positions.T).max(axis=1) < np.cos(_MAX_ANGLE)
    field[is_far | (np.abs(pixels) > 1)] = np.nan
    limit = np.abs(values).max() or 1
    image = ax.imshow(
        field.reshape(_N_PIXELS, _N_PIXELS),
        cmap="RdBu_r",
        vmin=-limit,
        vmax=limit,
        origin="lower",
        extent=(-1, 1, -1, 1),
    )
    ax.figure.colorbar(image, cax=ax.inset_axes((1.02, 0.1, 0.05, 0.75)), label="µV")

    head = np.exp(1j * np.linspace(0, 2 * np.pi, 101))
    ax.plot(head.real, head.imag, *_NOSE, color=INK, linewidth=1)
    ax.scatter(dots.real, dots.imag, s=9, color=INK, edgecolor="white", linewidth=0.4)
    k = names.index(peak) if peak in names else int(np.abs(values).argmax())
    place = dots[k].real, dots[k].imag
    ax.scatter(*place, s=22, color="white", edgecolor=INK, zorder=3)
    ax.annotate(
        names[k],
        place,
        xytext=(0, 6),
        textcoords="offset points",
        ha="center",
        fontsize="small",
        bbox={"boxstyle": "round,pad=0.1", "color": "white", "alpha": 0.85},
    )
    for x, letter in ((-1, "L"), (1, "R")):
        ax.text(x, 0.9, letter, ha="center", fontsize="small")
    ax.set(xlim=(-1.2, 1.2), ylim=(-1.1, 1.2))
    ax.set_axis_off()
    return image
