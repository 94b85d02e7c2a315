"""A focus that was learnt from marks on a known scalp: its field and its waveform."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skeeg._core import check_real, find_electrode
from skeeg.spikewave._focus import Focus
from skeeg.spikewave._layout import Layout
from skeeg.spikewave._marked_focus import read_focus

_MIN_SEEN = 0.5  # of the peak, at the nearest electrode that a recording has


@dataclass(frozen=True, eq=False)
class MarkedField:
    """Pickles and saved detectors hold these fields by name, so do not rename them."""

    topography: dict[str, float]  # by electrode; 1 at the peak, and 0 at the median
    focus: Focus  # as the field's spatial filter shows it

    def field_in(self, layout: Layout) -> np.ndarray | None:
        """Return the field in these derivations, or None if they cannot see it."""
        return field_of(self.topography, layout)

    def to_record(self) -> dict[str, Any]:
        """Return what a saved detector holds."""
        return {"topography": self.topography, **vars(self.focus)}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """Check what comes from a file."""
        topography = {
            name: check_real(f"the topography at {name}", value, -100, 100)
            for name, value in dict(record["topography"]).items()
        }
        if not topography or not all(find_electrode(n.upper()) for n in topography):
            raise ValueError("a topography needs electrodes of the 10-5 system.")
        return cls(topography, read_focus(record))


def field_of(topography: dict[str, float], layout: Layout) -> np.ndarray | None:
    """Derive a field. An electrode that the topography lacks is at its median."""
    potentials = np.array([topography.get(e.name, 0.0) for e in layout.electrodes])
    is_seen = (np.abs(layout.montage) * potentials).max() >= _MIN_SEEN
    field = layout.montage @ potentials
    return field if is_seen and field.any() else None
