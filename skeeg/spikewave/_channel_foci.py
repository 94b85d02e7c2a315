"""Grouping channels that were searched one by one into foci."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from skeeg._core import intersect_spans, merge_spans, overlap
from skeeg._signals import Recording
from skeeg.spikewave._found import (
    Detections,
    FoundFocus,
    PieceResult,
    grade_spikes,
    is_synchronous,
    join_complexes,
)
from skeeg.spikewave._rules import CONFIDENCE, HEIGHT, MIN_CONFIDENCE, ONSET
from skeeg.spikewave._traces import Piece

_EDGE_CONFIDENCE = 0.9  # needed by a complex that the main channel lacks
_ECHO = (
    0.9  # a piece with this fraction of its complexes in the marked focus is only it
)


class ChannelResult(NamedTuple):
    """The results for one channel of a row. Spans are in time points."""

    number: int
    parts: list[PieceResult]
    weight: float
    artifacts: np.ndarray
    dead: np.ndarray

    @classmethod
    def of(
        cls, number: int, pieces: list[Piece], parts: list[PieceResult], weight: float
    ) -> "ChannelResult":
        """Join the lost time of a channel's pieces."""
        artifacts, dead = (
            _merged([getattr(piece, kind) + piece.start for piece in pieces])
            for kind in ("artifacts", "dead")
        )
        return cls(number, parts, weight, artifacts, dead)


def _merged(spans: list[np.ndarray]) -> np.ndarray:
    if len(spans) == 1:
        return spans[0]
    return merge_spans(np.concatenate([np.empty((0, 2)), *spans]))


class _Source(NamedTuple):
    """A channel's complexes of one polarity."""

    channel: ChannelResult
    parts: list[PieceResult]

    def table(self, lost: np.ndarray, threshold: float = MIN_CONFIDENCE) -> np.ndarray:
        """Return the complexes from a confidence of ``threshold``."""
        return join_complexes(self.parts, self.channel.number, lost, threshold)

    def strength(self) -> float:
        """Return the total height of the accepted complexes."""
        tables = (part.complexes for part in self.parts)
        return sum(t[:, HEIGHT] @ (t[:, CONFIDENCE] >= MIN_CONFIDENCE) for t in tables)

    def is_marked(self) -> bool:
        """Whether it matches the marks. Judged without them, a piece has no weight."""
        return sum(part.weight for part in self.parts) > 0


def group_channels(
    recording: Recording,
    channels: list[ChannelResult],
    lost: np.ndarray,
    is_judged: bool,
    in_detail: bool,
) -> list[FoundFocus]:
    """Form a focus of each group of channels whose complexes come together.

    ``is_judged`` says that confidences are probabilities, and not margins.
    """
    sources = [
        _Source(channel, parts)
        for channel in channels
        for sign in (1, -1)
        if (parts := [p for p in channel.parts if p.sign == sign and len(p.complexes)])
    ]
    if len(sources) > 1:
        sources.sort(
            key=lambda s: (is_judged and s.is_marked(), s.strength()), reverse=True
        )
    return [
        _form_focus(recording, group, lost, is_judged, in_detail)
        for group in _group_sources(sources, lost, recording.rate)
    ]


def _group_sources(
    sources: list[_Source], lost: np.ndarray, sfreq: float
) -> list[list[_Source]]:
    if len(sources) < 2:
        return [[source] for source in sources]
    groups: list[list[_Source]] = []
    main_onsets: list[np.ndarray] = []
    for source in sources:
        onsets = source.table(lost, 0)[:, ONSET]
        for group, main in zip(groups, main_onsets, strict=True):
            if 2 * is_synchronous(onsets, main, sfreq).sum() > len(onsets):
                group.append(source)
                break
        else:
            groups.append([source])
            main_onsets.append(onsets.copy())
    return groups


def _form_focus(
    recording: Recording,
    group: list[_Source],
    lost: np.ndarray,
    is_judged: bool,
    in_detail: bool,
) -> FoundFocus:
    def detect(sources: list[_Source]) -> list[Detections]:
        return _detect(sources, lost, is_judged, recording.rate)

    main, places = group[0], recording.facts.places
    detections, by_channel, by_side, place = detect(group), {}, {}, {}
    if in_detail:
        for number in {source.channel.number for source in group}:
            own = [source for source in group if source.channel.number == number]
            by_channel[number] = [found for s in own for found in detect([s])]
        electrodes = [
            (source, placement.electrode)
            for source in group
            if places and (placement := places[source.channel.number])
        ]
        for side in ("left", "right"):
            if seen := [s for s, e in electrodes if e.side in (side, "midline")]:
                by_side[side] = detect(seen)
        if electrodes and electrodes[0][0] is main:
            name, side, region, _ = electrodes[0][1]
            place = {"side": side, "region": region, "electrode": name}
    return FoundFocus(
        main.channel.number,
        main.parts[0].sign,
        detections,
        detections[0].table,
        main.strength(),
        reduce(intersect_spans, (source.channel.dead for source in group)),
        list(
            dict.fromkeys(s.channel.number for s in group if in_detail and s.strength())
        ),
        by_channel,
        by_side,
        np.sum([part.sums for part in main.parts], axis=0) if in_detail else None,
        place,
    )


def _detect(
    sources: list[_Source], lost: np.ndarray, is_judged: bool, sfreq: float
) -> list[Detections]:
    """Take the first source's complexes, and what the others add to them."""
    main, *others = sources
    covered = main.table(lost)
    found = [Detections(covered, *grade_spikes(main.parts, is_judged))]
    for source in others:
        if not is_judged:
            found.append(
                Detections(source.table(lost), *grade_spikes(source.parts, False))
            )
            continue
        if main.is_marked():  # the marks know that focus better
            parts = [p for p in source.parts if not _is_echo(p, covered, sfreq)]
            if not (source := source._replace(parts=parts)).parts:
                continue
        # Channels at the edge of a focus are noisy, so they need more confidence.
        table = source.table(lost, _EDGE_CONFIDENCE)
        spans = table[:, :HEIGHT]
        table = table[2 * overlap(spans, covered[:, :HEIGHT]) < np.diff(spans)[:, 0]]
        found.append(
            Detections(table, *grade_spikes(source.parts, True, _EDGE_CONFIDENCE))
        )
    return found


def _is_echo(part: PieceResult, covered: np.ndarray, sfreq: float) -> bool:
    sure = part.complexes[part.complexes[:, CONFIDENCE] >= _EDGE_CONFIDENCE]
    onsets = sure[:, ONSET].astype(float) + part.start
    return is_synchronous(onsets, covered[:, ONSET], sfreq).sum() >= _ECHO * len(onsets)
