"""Bipolar montages."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skeeg._core import (
    Lead,
    check_choice,
    for_blocks,
    merge_spans,
    parse_lead,
    parse_leads,
    synonyms_for,
)
from skeeg._signals import (
    FLAT,
    KIND,
    ROW,
    START,
    DerivedRecording,
    Facts,
    Part,
    Recording,
    Signals,
    SignalTransformer,
    check_finite,
    check_length,
    find_dead,
    judge,
    with_names,
)

MONTAGES = {
    "longitudinal": (
        "Fp1-F7 F7-T7 T7-P7 P7-O1 Fp1-F3 F3-C3 C3-P3 P3-O1 Fp2-F4 F4-C4 C4-P4 P4-O2 "
        "Fp2-F8 F8-T8 T8-P8 P8-O2 Fz-Cz Cz-Pz"
    ),
    "bi2024": (
        "F7-T7 T7-P7 P7-O1 F8-T8 T8-P8 P8-O2 F3-C3 C3-P3 P3-O1 F4-C4 C4-P4 P4-O2 "
        "Fz-Cz Cz-Pz F7-F3 T7-C3 P7-P3 F4-F8 C4-T8 P4-P8"
    ),
}

_THROUGHOUT = 0.85  # of the time; even the reference shows a calibration
_N_PROBES = 15  # seconds of a recording that are read to tell whether a channel is flat

Chain = list[tuple[int, int]]  # channels to add up, each with its sign


class BipolarMontage(SignalTransformer):
    """Differences between electrodes, from referential or bipolar channels.

    Names match across spellings: ``T3`` is ``T7``, and ``EEG FP1-Ref`` is ``Fp1``. A
    derivation that was not recorded is added up from the fewest channels that link its
    electrodes, so one bipolar montage converts to another. Channels with different
    references, such as ``C3-M2`` and ``C4-M1``, are never just subtracted.

    A derivation is bad, faulty or no EEG where any of its channels is. But an ear or
    midline electrode that is flat throughout is the reference, and a bridge spoils only
    the derivation across it.

    Parameters
    ----------
    derivations : {"longitudinal", "bi2024"} or sequence, default="longitudinal"
        The 18 of the "double banana"; the 20 of Bi et al. (2024), which leave out Fp1
        and Fp2; or your own, as ``["C3-P3", ("C4", "P4")]``.
    ch_names : sequence of str, optional
        The names of an array's channels. MNE input and panels use their own.
    on_missing : {"raise", "drop"}, default="raise"
        What ``fit`` does with a derivation that the channels cannot give: those of any
        one recording, if there are several.

    Attributes
    ----------
    derivations_ : tuple of str
        The output's channels.
    sfreq_, n_channels_, ch_names_, n_features_in_
        The rate, the channels and the length of the second axis that ``fit`` saw.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg import BipolarMontage
    >>> names = ["EEG FP1-Ref", "EEG F7-Ref", "EEG T3-Ref"]
    >>> X = np.array([[[5, 5, 5, 5], [3, 3, 3, 3], [0, 1, 2, 3]]])
    >>> montage = BipolarMontage(ch_names=names, on_missing="drop")
    >>> montage.fit_transform(X)
    array([[[2., 2., 2., 2.],
            [3., 2., 1., 0.]]])
    >>> montage.derivations_
    ('Fp1-F7', 'F7-T7')
    """

    def __init__(
        self,
        derivations: str | Sequence[str | tuple[str, str]] = "longitudinal",
        *,
        ch_names: Sequence[str] | None = None,
        on_missing: str = "raise",
    ) -> None:
        self.derivations = derivations
        self.ch_names = ch_names
        self.on_missing = on_missing

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose which derivations to give.

        Parameters
        ----------
        X : windows, or a list of recordings
            Of shape (n_samples, n_channels, n_times), Epochs or a panel; or paths, Raws
            and (n_channels, n_times) arrays of any lengths. Arrays are in microvolts.
        y : ignored

        Returns
        -------
        self
        """
        drop = check_choice("on_missing", self.on_missing, ("raise", "drop")) == "drop"
        parts = [self._named(part, self.ch_names) for part in self._read_parts(X)]
        wanted = self._wanted()
        for part in parts:
            wanted = list(_find_chains(wanted, part, drop))
        self.derivations_ = tuple(wanted)
        self._remember(parts[0])
        return self

    def transform(self, X: Any) -> Any:
        """Compute the derivations. Named channels may differ from those in ``fit``.

        Parameters
        ----------
        X : windows, or a list of recordings
            Of shape (n_samples, n_channels, n_times), Epochs or a panel; or paths, Raws
            and (n_channels, n_times) arrays of any lengths. Arrays are in microvolts.

        Returns
        -------
        ndarray of shape (n_samples, n_derivations, n_times), or a list of recordings
            In microvolts. Recordings are computed as they are read.
        """
        out: list[Any] = []
        for part in self._read_parts_as_fitted(X):
            part = self._named(part, self.ch_names_)
            out.append(derive(part, _find_chains(self.derivations_, part, drop=False)))
        return self._hand_on(out)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the derivations.

        Parameters
        ----------
        input_features : ignored

        Returns
        -------
        ndarray of str
        """
        check_is_fitted(self)
        return np.array(self.derivations_, dtype=object)

    def _learns_nothing(self) -> bool:
        return self.on_missing == "raise"

    def _wanted(self) -> list[str]:
        if isinstance(self.derivations, str):
            check_choice("Unless it is a list, derivations", self.derivations, MONTAGES)
            return MONTAGES[self.derivations].split()
        wanted = []
        for item in self.derivations if np.iterable(self.derivations) else [None]:
            name = "-".join(map(str, item)) if isinstance(item, tuple | list) else item
            lead = (
                parse_lead(name, {}) if isinstance(name, str) and "-" in name else None
            )
            if name is None or lead is None or lead[0] == lead[1] or name in wanted:
                raise ValueError(
                    "Each of derivations must name two electrodes, as 'C3-P3' or "
                    f"('C3', 'P3'), and stand once; got {item!r}."
                )
            wanted.append(str(name))
        return wanted

    def _named(self, part: Part, fallback: Sequence[str] | None) -> Part:
        """Return ``part`` with names: its own if any is a lead, or ``fallback``."""
        check_length(part, 1, "for a montage")
        if part.ch_names and (fallback is None or any(map(parse_lead, part.ch_names))):
            return part
        return with_names(part, fallback)


def derive(part: Part, chains: dict[str, Chain]) -> Part:
    """Add up each chain. Faults are judged first, while each shows in one channel."""
    if isinstance(part, Recording):
        return _Derived(judge(part), chains)
    references = _find_references(part.facts, lambda i: _is_flat(part.pick([i])))
    return _derive(judge(part), chains, references)


@dataclass(eq=False, repr=False)
class _Derived(DerivedRecording):
    chains: dict[str, Chain]

    n_channels = property(lambda self: len(self.chains))

    @cached_property
    def facts(self) -> Facts:  # type: ignore[override]
        facts, members = self.source.facts, _source_channels(self.chains)
        references = self._references if len(facts.spans(FLAT)) else ()
        return facts.combine(members, self.n_times, references)

    @cached_property
    def _references(self) -> list[int]:
        def is_flat(channel: int) -> bool:
            n_times = min(self.n_times, round(self.source.sfreq or self.n_times))
            starts = np.linspace(0, self.n_times - n_times, _N_PROBES).astype(int)
            is_live = (
                not _is_flat(self.source.read(start, start + n_times, [channel]))
                for start in starts.tolist()
            )
            return all(n <= (1 - _THROUGHOUT) * _N_PROBES for n in accumulate(is_live))

        return _find_references(self.source.facts, is_flat)

    def read(self, start: int, stop: int, channels: Sequence[int]) -> Signals:
        listed = list(self.chains.items())
        chains = dict(listed[i] for i in channels)
        duplicates = find_duplicates(chains, self.source)
        used = sorted(
            {*_used_channels(chains), *(i for group in duplicates for i in group)}
        )
        first, last = self.source.around(start, stop, 0)
        chunk = self.source.read_finite(first, last, used)
        _check_duplicates([list(map(used.index, group)) for group in duplicates], chunk)
        chains = {
            name: [(used.index(channel), sign) for channel, sign in chain]
            for name, chain in chains.items()
        }
        references = [used.index(i) for i in self._references if i in used]
        return _derive(chunk, chains, references).crop(start - first, stop - first)


def _find_references(facts: Facts, is_flat: Callable[[int], bool]) -> list[int]:
    """Return the channels whose flatness is no fault, as they are the reference.

    Amplifiers take the midline or an ear, and that channel is flat throughout. Of a
    channel with no known place, nothing can be said.
    """
    found = []
    for i, place in enumerate(facts.places):
        if place is None or place.reference_electrode == place.electrode:
            found.append(i)
        elif place.reference_electrode is None and (
            place.electrode.side == "midline" or place.electrode.region == "ear"
        ):
            found += [i] if is_flat(i) else []
    return found


def _is_flat(signals: Signals) -> bool:
    """Whether one channel is flat in all rows, before any filter or after it."""
    facts = signals.facts.with_lost([find_dead(signals.rows(), signals.sfreq)])
    flat = facts.lost[facts.lost[:, KIND] == FLAT]
    # Lay the rows end to end, so that time that was found twice counts once.
    spans = merge_spans(flat[:, START:KIND] + flat[:, [ROW]] * signals.n_times)
    return np.diff(spans).sum() >= _THROUGHOUT * len(signals.data) * signals.n_times


def _derive(
    signals: Signals, chains: dict[str, Chain], references: Sequence[int]
) -> Signals:
    n_samples, n_channels, n_times = signals.shape
    out, dead = np.empty((n_samples, len(chains), n_times)), []

    def work(rows: slice) -> None:
        block = signals.strided_rows(rows)
        for i, chain in enumerate(chains.values()):
            total: np.ndarray | float = 0.0
            for channel, sign in chain:
                add = np.add if sign > 0 else np.subtract
                total = add(total, block[:, channel], out=out[rows, i])
        dead.append(find_dead(block, signals.sfreq, rows.start))

    for_blocks(work, n_samples, n_channels * n_times)
    facts = signals.facts.with_lost(dead).combine(
        _source_channels(chains), n_times, references
    )
    return Signals(out, facts, is_table=signals.is_table)


def _source_channels(chains: dict[str, Chain]) -> dict[str, list[int]]:
    return {name: [channel for channel, _ in chain] for name, chain in chains.items()}


def _used_channels(chains: dict[str, Chain]) -> list[int]:
    return sorted({channel for chain in chains.values() for channel, _ in chain})


def possible_chains(wanted: Sequence[str], names: Sequence[str]) -> dict[str, Chain]:
    """Work out those of the ``wanted`` derivations that these channels give."""
    synonyms = synonyms_for(names)
    leads = parse_leads(names, synonyms)
    found = {
        name: _shortest_chain(parse_lead(name, synonyms), leads) for name in wanted
    }
    return {name: chain for name, chain in found.items() if chain}


def _find_chains(
    wanted: Sequence[str], signals: Signals | Recording, drop: bool
) -> dict[str, Chain]:
    """Work out each derivation, and check the channels that they use."""
    names = signals.ch_names or ()
    chains = possible_chains(wanted, names)
    if not chains or (len(chains) < len(wanted) and not drop):
        raise ValueError(
            f"Cannot derive {[name for name in wanted if name not in chains]} from the "
            f"channels {list(names)} of {signals.name}. Rename the channels, choose "
            "other derivations, or fit with on_missing='drop' to keep those that can "
            "be had."
        )
    if isinstance(signals, Signals):
        check_finite(signals.pick(_used_channels(chains)))
        _check_duplicates(find_duplicates(chains, signals), signals)
    return chains


def find_duplicates(
    chains: dict[str, Chain], part: Signals | Recording
) -> list[list[int]]:
    """Return each group of channels that share the name of a lead in ``chains``."""
    names = part.ch_names or ()
    leads = parse_leads(names, synonyms_for(names))
    # A contact that is passed on under its own name is not ambiguous.
    derived = {
        name: chain
        for name, chain in chains.items()
        if name != names[chain[0][0]] or part.facts.places[chain[0][0]]
    }
    groups = [
        [i for i, lead in enumerate(leads) if lead == leads[channel]]
        for channel in _used_channels(derived)
    ]
    return [group for group in groups if len(group) > 1]


def _check_duplicates(groups: list[list[int]], signals: Signals) -> None:
    for duplicates in map(signals.pick, groups):
        copies = duplicates.raw_rows(slice(None))
        if (copies != copies[:, :1]).any():
            raise ValueError(
                f"Channels {list(duplicates.ch_names or ())} are ambiguous: they name "
                "one lead but hold different signals. Drop or rename all but one."
            )


def _shortest_chain(target: Lead | None, leads: list[Lead | None]) -> Chain | None:
    """Search breadth first, with electrodes as nodes and channels as edges."""
    if target is None:
        return None
    edges = [(i, 1, *lead) for i, lead in enumerate(leads) if lead]
    edges += [(i, -1, end, start) for i, _, start, end in edges]
    chains: dict[str, Chain] = {target[0]: []}
    queue = [target[0]]
    for electrode in queue:
        for channel, sign, start, end in edges:
            if start == electrode and end not in chains:
                chains[end] = [*chains[electrode], (channel, sign)]
                queue.append(end)
    return chains.get(target[1])
