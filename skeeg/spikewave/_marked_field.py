"""Learning the field of marked complexes, and their focus through its spatial filter."""

from dataclasses import dataclass

from skeeg.spikewave._focus import Focus


@dataclass(frozen=True, eq=False)
class MarkedField:
    topography: dict[str, float]
    focus: Focus
