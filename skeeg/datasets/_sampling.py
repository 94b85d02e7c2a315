"""Drawing labelled windows from long recordings, and reading only those."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from skeeg._signals import (
    READ_VALUES,
    Recording,
    count_covered,
    facts_of,
    is_marked,
    label,
    read_windows,
    same_rate,
    stack_facts,
    window_starts,
    window_times,
)
from skeeg.preprocessing import BipolarMontage


@dataclass(frozen=True)
class Windows:
    """Windows of one recording, not yet read."""

    source: Recording
    group: str
    starts: np.ndarray  # in samples
    target: np.ndarray

    def keep(self, rows: np.ndarray) -> "Windows":
        """Return some of the windows."""
        return replace(self, starts=self.starts[rows], target=self.target[rows])


def label_windows(
    source: Recording, group: str, seizures: ArrayLike, length: float, step: float
) -> Windows:
    """Return the windows that lie wholly inside seizures, or wholly outside."""
    n_times = window_times(length, step, source.rate)
    starts = window_starts(source, n_times, step)
    covered = count_covered(source, starts, n_times, seizures)
    part = Windows(source, group, starts, (covered > 0).astype(np.int64))
    return part.keep((covered % n_times == 0) & ~is_marked(source, starts, n_times))


def draw(
    parts: list[Windows], max_windows: int | None, ratio: float | None, seed: int
) -> list[Windows]:
    """Draw each group's seizure windows, and background in proportion to them."""
    drawn: list[Windows] = []
    for group, members in groupby(
        sorted(parts, key=lambda part: part.group), lambda part: part.group
    ):
        patient_parts = list(members)
        # Seed by patient, so that their windows do not depend on the other patients.
        rng = np.random.default_rng([seed, zlib.crc32(group.encode())])
        target = np.concatenate([part.target for part in patient_parts])
        ictal = rng.permutation(np.flatnonzero(target))[:max_windows]
        count = None if ratio is None else round(ratio * len(ictal))
        chosen = np.zeros(len(target), dtype=bool)
        chosen[ictal] = True
        chosen[rng.permutation(np.flatnonzero(target == 0))[:count]] = True
        ends = np.cumsum([len(part.target) for part in patient_parts])
        drawn += map(Windows.keep, patient_parts, np.split(chosen, ends[:-1]))
    return [part for part in drawn if len(part.starts)]


def read_selected(
    parts: list[Windows],
    length: float,
    names: Sequence[str],
    montage: BipolarMontage | None = None,
) -> Bunch:
    """Read the windows into one array, in blocks so as to need little extra memory."""
    first = parts[0].source
    for source in (part.source for part in parts):
        if not same_rate(source.rate, first.rate):
            raise ValueError(
                f"{source.name} is sampled at {source.rate:g} Hz and {first.name} at "
                f"{first.rate:g} Hz, but the database has one rate. Use its original "
                "files."
            )
    counts = [len(part.starts) for part in parts]
    n_times = round(length * first.rate)
    data = np.empty((sum(counts), len(names), n_times))
    facts, sizes = [], []
    for part, out in zip(parts, np.split(data, np.cumsum(counts)[:-1]), strict=True):
        size = max(1, READ_VALUES // (n_times * part.source.n_channels))
        for i in range(0, len(out), size):
            block = read_windows(part.source, part.starts[i : i + size], n_times)
            try:
                block = montage.fit_transform(block) if montage else block
            except ValueError as error:
                raise ValueError(f"{part.source.name}: {error}") from None
            out[i : i + size] = block
            facts.append(facts_of(block))
            sizes.append(len(block))
    return Bunch(
        data=label(data, replace(stack_facts(facts, sizes), ch_names=tuple(names))),
        target=np.concatenate([part.target for part in parts]),
        groups=np.repeat([part.group for part in parts], counts),
        recordings=np.repeat([part.source.name for part in parts], counts),
        onsets=np.concatenate([part.starts for part in parts]) / first.rate,
        sfreq=first.rate,
        ch_names=list(names),
    )
