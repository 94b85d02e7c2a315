"""Bipolar montages."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skeeg._core.base import SignalTransformer
from skeeg._core.channels import Lead, parse_lead, parse_leads, synonyms_for
from skeeg._core.containers import SHAPE_HINT
from skeeg._core.gate import check_length, check_values
from skeeg._core.params import check_choice
from skeeg._core.signals import Signals
from skeeg._core.threads import for_blocks

_MONTAGES = {
    "longitudinal": (
        "Fp1-F7 F7-T7 T7-P7 P7-O1 Fp1-F3 F3-C3 C3-P3 P3-O1 Fp2-F4 F4-C4 C4-P4 P4-O2 "
        "Fp2-F8 F8-T8 T8-P8 P8-O2 Fz-Cz Cz-Pz"
    ),
    "bi2024": (
        "F7-T7 T7-P7 P7-O1 F8-T8 T8-P8 P8-O2 F3-C3 C3-P3 P3-O1 F4-C4 C4-P4 P4-O2 "
        "Fz-Cz Cz-Pz F7-F3 T7-C3 P7-P3 F4-F8 C4-T8 P4-P8"
    ),
}

_Chain = list[tuple[int, int]]  # channels to add up, each with its sign


class BipolarMontage(SignalTransformer):
    """Differences between electrodes, from referential or bipolar channels.

    Names match across spellings: ``T3`` is ``T7``, and ``EEG FP1-Ref`` is ``Fp1``. A
    derivation that was not recorded is added up from the fewest channels that link its
    electrodes, so one bipolar montage converts to another. Channels with different
    references, such as ``C3-M2`` and ``C4-M1``, are never just subtracted.

    Parameters
    ----------
    derivations : {"longitudinal", "bi2024"} or sequence, default="longitudinal"
        The 18 of the "double banana"; the 20 of Bi et al. (2024), which leave out Fp1
        and Fp2; or your own, as ``["C3-P3", ("C4", "P4")]``.
    ch_names : sequence of str, optional
        The names of an array's channels. MNE input and panels use their own.
    on_missing : {"raise", "drop"}, default="raise"
        What ``fit`` does with a derivation that the channels cannot give.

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
        """Settle which derivations to give.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_channels, n_times), Epochs or panel
            Arrays in microvolts.
        y : ignored

        Returns
        -------
        self
        """
        drop = check_choice("on_missing", self.on_missing, ("raise", "drop")) == "drop"
        signals = self._read(X)
        named = self._named(signals, self.ch_names)
        self.derivations_ = tuple(_find_chains(self._wanted(), named, drop))
        self._remember(named)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Compute the derivations. Named channels may differ from those in ``fit``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_channels, n_times), Epochs or panel
            Arrays in microvolts.

        Returns
        -------
        ndarray of shape (n_samples, n_derivations, n_times)
            In microvolts.
        """
        signals = self._read_as_fitted(X, any_channels=True)
        named = self._named(signals, self.ch_names_)
        chains = _find_chains(self.derivations_, named, drop=False)
        n_samples, n_channels, n_times = signals.shape
        out = np.zeros((n_samples, len(chains), n_times))

        def work(rows: slice) -> None:
            block = signals.rows(rows)
            for i, chain in enumerate(chains.values()):
                for channel, sign in chain:
                    out[rows, i] += sign * block[:, channel]

        for_blocks(work, n_samples, n_channels * n_times)
        return self._signals_out(out, signals, self.derivations_)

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

    def _wanted(self) -> list[str]:
        if isinstance(self.derivations, str):
            check_choice(
                "Unless it is a list, derivations", self.derivations, _MONTAGES
            )
            return _MONTAGES[self.derivations].split()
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

    def _named(self, signals: Signals, fallback: Sequence[str] | None) -> Signals:
        """Return ``signals`` with names: their own if those are leads, or ours."""
        check_length(signals, 1, "for a montage")
        if signals.ch_names and (
            fallback is None or any(map(parse_lead, signals.ch_names))
        ):
            return signals
        if fallback is None or isinstance(fallback, str):
            raise ValueError(
                "An array does not name its channels. Pass ch_names=['Fp1', 'F7', ...]."
            )
        if len(fallback) != signals.shape[1]:
            raise ValueError(
                f"X of shape {signals.given_shape} has {signals.shape[1]} channel(s), "
                f"but there are {len(fallback)} channel names. {SHAPE_HINT}"
            )
        return replace(signals, ch_names=tuple(map(str, fallback)))


def _find_chains(
    wanted: Sequence[str], signals: Signals, drop: bool
) -> dict[str, _Chain]:
    """Work out each derivation, and check the channels that they use."""
    names = signals.ch_names or ()
    synonyms = synonyms_for(names)
    leads = parse_leads(names, synonyms)
    found = {
        name: _shortest_chain(parse_lead(name, synonyms), leads) for name in wanted
    }
    chains = {name: chain for name, chain in found.items() if chain}
    if not chains or (len(chains) < len(wanted) and not drop):
        raise ValueError(
            f"Cannot derive {[name for name in wanted if name not in chains]} from the "
            f"channels {list(names)}. Rename the channels, choose other derivations, "
            "or fit with on_missing='drop' to keep those that can be had."
        )
    used = sorted({channel for chain in chains.values() for channel, _ in chain})
    check_values(signals.pick(used), needs_microvolts=False)
    for channel in used:
        twins = [i for i, lead in enumerate(leads) if lead == leads[channel]]
        if len(twins) > 1:
            copies = signals.pick(twins).raw_rows(slice(None))
            if (copies != copies[:, :1]).any():
                raise ValueError(
                    f"Channels {[names[i] for i in twins]} are ambiguous: they name "
                    "one lead but hold different signals. Drop or rename all but one."
                )
    return chains


def _shortest_chain(target: Lead | None, leads: list[Lead | None]) -> _Chain | None:
    """Search breadth first, with electrodes as nodes and channels as edges."""
    if target is None:
        return None
    edges = [(i, 1, *lead) for i, lead in enumerate(leads) if lead]
    edges += [(i, -1, end, start) for i, _, start, end in edges]
    chains: dict[str, _Chain] = {target[0]: []}
    queue = [target[0]]
    for electrode in queue:
        for channel, sign, start, end in edges:
            if start == electrode and end not in chains:
                chains[end] = [*chains[electrode], (channel, sign)]
                queue.append(end)
    return chains.get(target[1])
