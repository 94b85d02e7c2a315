"""Deriving what a method needs from whatever a recording stores."""

from collections.abc import Sequence

import numpy as np

from skeeg._core import (
    Electrode,
    check_choice,
    match_channels,
    parse_lead,
    parse_leads,
    synonyms_for,
    warn,
)
from skeeg._signals import Facts, Part, Recording, Signals, pick_named
from skeeg.preprocessing._montage import (
    MONTAGES,
    Chain,
    derive,
    find_duplicates,
    possible_chains,
)

LONGITUDINAL = "longitudinal bipolar"
_MIN_DERIVATIONS = 8  # of the double banana; with fewer, much of the scalp is missed
_MIN_ELECTRODES, _MIN_PAIRS = 8, 6  # of another layout: a reduced montage has 8 and 8
_MIN_LENGTHWISE = 0.5  # the part of a pair's distance that runs from front to back
_N_COMPARED = 4096  # time points of a lead that is stored twice


def check_montage(montage: object) -> bool:
    """Whether the parameter ``montage`` asks for the standard one."""
    return montage is not None and bool(
        check_choice("montage, unless None,", montage, ("auto",))
    )


def to_longitudinal(part: Part) -> Part:
    """Derive the longitudinal bipolar montage of good EEG channels, where possible.

    Any reference and order then give the same signals, and a fault stays in the
    derivations of its electrode. Channels with no known place are kept as they are.
    """
    if not (chains := longitudinal_chains(part.facts)):
        return part
    _warn_of_duplicates(part, chains)
    return _derive_from_used(part, chains)


def longitudinal_chains(facts: Facts) -> dict[str, Chain]:
    """Work out the channels of `to_longitudinal`; none if they stay as they are."""
    names, placed = facts.ch_names or (), [place for place in facts.places if place]
    if facts.is_chosen and all(place.reference_electrode for place in placed):
        return {}  # a montage of the user's own
    # Contacts can have the names of electrodes, and must not stand in for them.
    usable = [
        name if place else "" for name, place in zip(names, facts.places, strict=True)
    ]
    chains = possible_chains(MONTAGES["longitudinal"].split(), usable)
    if len(chains) < _MIN_DERIVATIONS:
        ends = {e for p in placed for e in (p.electrode, p.reference_electrode) if e}
        scalp = [electrode for electrode in ends if electrode.region != "ear"]
        chains = possible_chains(_lengthwise_pairs(scalp), usable)
        if len(scalp) < _MIN_ELECTRODES or len(chains) < _MIN_PAIRS:
            return {}
    kept = [i for i, name in enumerate(usable) if not name] + _uncovered(facts, chains)
    return chains | {names[i]: [(i, 1)] for i in kept}


def _uncovered(facts: Facts, chains: dict[str, Chain]) -> list[int]:
    """Return stored bipolar channels with a 10-20 electrode that ``chains`` lack.

    A transverse montage, for one, does not link the central electrodes to the rest.
    """
    standard, covered = (
        {end for name in names for end in parse_lead(name) or ()}
        for names in (MONTAGES["longitudinal"].split(), chains)
    )
    return [
        i
        for i, place in enumerate(facts.places)
        if place
        and place.reference in standard
        and {place.electrode.name.upper(), place.reference} & (standard - covered)
    ]


def _warn_of_duplicates(part: Signals | Recording, chains: dict[str, Chain]) -> None:
    """Warn if a lead is stored twice with different signals, as only one is used."""
    names, middle = part.ch_names or (), part.n_times // 2
    for group in find_duplicates(chains, part):
        if isinstance(part, Recording):
            copies = part.read(middle, min(middle + _N_COMPARED, part.n_times), group)
        else:
            copies = part.pick(group)
        if np.ptp(copies.rows(), axis=1).any():
            warn(
                f"Channels {[names[i] for i in group]} of {part.name} name one lead "
                "but differ. The first is used; to choose, drop the others."
            )


def _lengthwise_pairs(electrodes: list[Electrode]) -> list[str]:
    """Link each electrode to the nearest on its side, in front of it and behind it."""
    ordered = sorted(electrodes, key=lambda e: (e.side, -e.position[1], e.name))
    positions = np.reshape([electrode.position for electrode in ordered], (-1, 3))
    sides = np.array([electrode.side for electrode in ordered])
    offsets = positions[:, np.newaxis] - positions
    distances = np.linalg.norm(offsets, axis=2)
    is_ahead = offsets[..., 1] > _MIN_LENGTHWISE * distances
    distances[~(is_ahead & (sides[:, np.newaxis] == sides))] = np.inf
    nearest = [distances.min(axis, keepdims=True, initial=np.inf) for axis in (0, 1)]
    is_nearest = (distances == nearest[0]) | (distances == nearest[1])
    is_linked = is_nearest & np.isfinite(distances)
    return [f"{ordered[a].name}-{ordered[b].name}" for a, b in np.argwhere(is_linked)]


def find_derivations(
    wanted: Sequence[object], names: Sequence[str]
) -> dict[str, Chain]:
    """Work out the ``wanted`` leads that are not stored, but can be derived."""
    synonyms = synonyms_for(names)
    stored = parse_leads(names, synonyms)
    missing = [
        name
        for name in wanted
        if isinstance(name, str) and parse_lead(name, synonyms) not in stored
    ]
    return possible_chains(missing, names)


def source_channels(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    """Replace each of ``wanted`` that must be derived by the channels that give it."""
    chains = find_derivations(wanted, names)
    groups = (
        [names[i] for i, _ in chains[name]] if name in chains else [name]
        for name in wanted
    )
    return list(dict.fromkeys(name for group in groups for name in group))


def pick_or_derive(part: Part, wanted: Sequence[str]) -> Part:
    """Return the named channels, and derive those that are not stored."""
    names = part.ch_names or ()
    if not (derived := find_derivations(wanted, names)):
        return pick_named(part, wanted)
    chains = {}
    for name in wanted:
        if name in derived:
            chains[name] = derived[name]
        else:
            (index,) = match_channels([name], names)
            chains[names[index]] = [(index, 1)]
    return _derive_from_used(part, chains)


def _derive_from_used(part: Part, chains: dict[str, Chain]) -> Part:
    """Drop the other channels first, so that a duplicate is not ambiguous."""
    used = sorted({channel for chain in chains.values() for channel, _ in chain})
    renumbered = {
        name: [(used.index(channel), sign) for channel, sign in chain]
        for name, chain in chains.items()
    }
    return derive(part.pick(used), renumbered)
