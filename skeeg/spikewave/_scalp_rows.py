"""Searching the rows whose electrodes are known, in the longitudinal montage.

Any reference and any order of the channels give that same montage.
"""

from dataclasses import dataclass, replace
from functools import reduce
from itertools import compress
from typing import NamedTuple

import numpy as np

from skeeg._core import Electrode, Placement, for_each, intersect_spans
from skeeg.preprocessing import longitudinal_chains, to_longitudinal
from skeeg.spikewave._channel_foci import ChannelResult
from skeeg.spikewave._found import Detections, FoundFocus, grade_spikes, join_complexes
from skeeg.spikewave._layout import GENERALISED, Layout
from skeeg.spikewave._row_evidence import RowEvidence
from skeeg.spikewave._rules import HEIGHT
from skeeg.spikewave._scalp_findings import PieceFindings, search_piece
from skeeg.spikewave._scalp_foci import ScalpFocus, form_foci
from skeeg.spikewave._scalp_search import ScalpSearch
from skeeg.spikewave._screen import ScalpPiece
from skeeg.spikewave._traces import Piece, Traces

_IN_FIELD = (
    0.5  # of its peak; an electrode or a derivation with that much shows a focus
)
# Seconds. Which single pops are found depends on the stored reference. So those are not
# cut out, and the search tells them by their field.
_MIN_POPPING = 10.0


class ScalpResult(NamedTuple):
    """What was found in the pieces of a row."""

    pieces: list[PieceFindings]
    derivations: list[ChannelResult]  # with their lost time, but no complexes


@dataclass(frozen=True)
class ScalpRow:
    """A row's derivations, and the channels that they come from."""

    traces: Traces  # of that one row
    layout: Layout
    places: dict[int, Placement]  # of the channels that are used, by their number
    derivations_of: dict[int, list[int]]  # those that each channel is part of
    others: dict[int, bool]  # the other channels in use, and whether each has a place

    @classmethod
    def of(cls, traces: Traces, row: int) -> "ScalpRow | None":
        """Derive the montage from the channels in use, if they give it."""
        recording = traces.rows[row]
        places = recording.facts.places
        placed = [i for i in traces.used[row] if places and places[i]]
        if not placed:
            return None
        picked = recording.pick(placed).with_facts(is_chosen=False)
        if not (chains := longitudinal_chains(picked.facts)):
            return None
        derivations_of: dict[int, list[int]] = {}
        for number, chain in enumerate(chains.values()):
            for i, _ in chain:
                derivations_of.setdefault(placed[i], []).append(number)
        derived = replace(
            traces,
            rows=[to_longitudinal(picked)],
            used=[list(range(len(chains)))],
            skips_dead=True,
            spans={0: traces.pieces_of(row)},
            cache=None,
            min_popping=_MIN_POPPING,
        )
        layout = Layout.of(tuple(chains))
        used = {i: place for i in sorted(derivations_of) if (place := places[i])}
        others = {i: i in placed for i in traces.used[row] if i not in used}
        return cls(derived, layout, used, derivations_of, others)

    def beside(self, uses_all: bool) -> list[int]:
        """List the channels to search one by one: all others, or the unplaced."""
        return [i for i, is_placed in self.others.items() if uses_all or not is_placed]

    def read(self, start: int, stop: int) -> tuple[list[Piece], ScalpPiece | None]:
        """Read a piece of all derivations, and measure its background."""
        pieces = list(self.traces.read(0, self.traces.used[0], start, stop))
        return pieces, ScalpPiece.of(pieces, self.layout, self.traces.sfreq)

    def weigh(self, result: ScalpResult, lost: np.ndarray) -> RowEvidence:
        """Pool the evidence of all pieces."""
        intact = self.traces.rows[0].n_times - np.diff(lost).sum()
        sfreq = self.traces.sfreq
        return RowEvidence(result.pieces, sfreq, max(1, intact / sfreq))

    def find_foci(
        self, result: ScalpResult, search: ScalpSearch, lost: np.ndarray
    ) -> list[FoundFocus]:
        """Form the row's foci, without the complexes in ``lost`` time."""
        if not result.pieces:
            return []
        # A focus is placed only by the derivations that were mostly sound.
        n_times, sfreq = self.traces.rows[0].n_times, self.traces.sfreq
        dead = np.array([np.diff(d.dead).sum() for d in result.derivations])
        live = np.flatnonzero(dead <= max(n_times / 2, np.sort(dead)[2]))
        layout = self.layout.pick(live)
        foci = form_foci(
            self.weigh(result, lost),
            lambda amplitudes: layout.is_generalised(amplitudes[..., live]),
            search.weights,
            sfreq,
        )
        faults = [result.derivations[i].dead for i in live]
        return [
            self._describe(
                focus._replace(field=focus.field[live]), layout, faults, lost
            )
            for focus in foci
        ]

    def dead_channels(self, result: ScalpResult) -> dict[int, np.ndarray]:
        """Return the spans in which all derivations of each channel have a fault."""
        return {
            channel: reduce(intersect_spans, (result.derivations[i].dead for i in own))
            for channel, own in self.derivations_of.items()
        }

    def _describe(
        self,
        focus: ScalpFocus,
        layout: Layout,
        faults: list[np.ndarray],
        lost: np.ndarray,
    ) -> FoundFocus:
        peak, potential, topography = layout.locate(focus.field)
        channels = sorted(self.places, key=lambda i: _distance(self.places[i], peak))
        if not focus.is_generalised:
            seen = {n for n, x in topography.items() if x / potential >= _IN_FIELD}
            channels[1:] = [i for i in channels[1:] if seen & _names(self.places[i])]
        detections = [
            Detections(
                join_complexes(parts, channels[0], lost), *grade_spikes(parts, True)
            )
            for parts in focus.series
        ]
        table = np.concatenate([found.table for found in detections])
        height = np.median(table[:, HEIGHT]) if len(table) else 0
        side = GENERALISED if focus.is_generalised else peak.side
        sides = [side] if side in ("left", "right") else ["left", "right"]
        shows = np.abs(focus.field) >= _IN_FIELD * np.abs(focus.field).max()
        if not focus.is_generalised:  # its spatial filter is blind without its peak
            shows = layout.montage[:, layout.electrodes.index(peak)] != 0
        sums = [p.sums for parts in focus.series for p in parts if np.size(p.sums) > 1]
        return FoundFocus(
            channels[0],
            1 if potential > 0 else -1,
            detections,
            table,
            table[:, HEIGHT].sum(),
            reduce(intersect_spans, compress(faults, shows)),
            channels,
            dict.fromkeys(channels, detections),
            dict.fromkeys(sides, detections),
            np.sum(sums, axis=0),
            {
                "side": side,
                "region": peak.region,
                "electrode": peak.name,
                "topography": {
                    name: x * height / abs(potential) for name, x in topography.items()
                },
            },
        )


def _names(place: Placement) -> set[str]:
    return {e.name for e in (place.electrode, place.reference_electrode) if e}


def _distance(place: Placement, peak: Electrode) -> float:
    """Rank a channel as the name of a focus: its own electrode's comes first."""
    return -float(np.dot(place.electrode.position, peak.position))


def search_scalps(
    rows: dict[int, ScalpRow],
    search: ScalpSearch,
    n_jobs: int | None,
    in_detail: bool,
    marked: Traces | None = None,
) -> dict[int, ScalpResult]:
    """Search every piece of these rows. ``marked`` shows the marked focus, if any."""
    tasks = [(i, span) for i, row in rows.items() for span in row.traces.pieces_of(0)]
    found: list[PieceFindings | None] = [None] * len(tasks)
    read: list[list[Piece]] = [[]] * len(tasks)

    def work(k: int) -> None:
        number, span = tasks[k]
        pieces, scalp = rows[number].read(*span)
        shown = None
        if marked and marked.used[number]:
            (shown,) = marked.read(number, [0], *span)
        read[k] = [piece._replace(trace=None) for piece in pieces]
        if scalp:
            layout = rows[number].layout
            found[k] = search_piece(search, scalp, shown, layout, in_detail)

    for_each(work, range(len(tasks)), n_jobs)
    results = {}
    for i, row in rows.items():
        own = [k for k, (number, _) in enumerate(tasks) if number == i]
        derivations = [
            ChannelResult.of(j, [read[k][j] for k in own], [], 0.0)
            for j in range(len(row.layout.names))
        ]
        results[i] = ScalpResult([f for k in own if (f := found[k])], derivations)
    return results
