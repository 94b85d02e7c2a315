"""The same channels from every recording."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skeeg._core import find_channels
from skeeg._signals import (
    Part,
    Signals,
    SignalTransformer,
    check_finite,
    check_length,
    pick_named,
    read_input,
    shared_eeg,
    with_file_channels,
    with_names,
)


class ChannelPicker(SignalTransformer):
    """Keep some channels, in one order, of recordings that differ in the rest.

    Names match across spellings: ``T3`` is ``T7``, and ``EEG FP1-Ref`` is ``Fp1``.
    Recordings may have any rates. Of a file, only these channels are opened, so it has
    the rate of the fastest of them.

    Parameters
    ----------
    channels : int, str or a list of them, optional
        By default the EEG that every recording in ``fit`` has, less what all mark as
        bad. A channel keeps its type and its mark as bad, even if you name it, but a
        spare input that you name is used by later steps.
    ch_names : sequence of str, optional
        The names of an array's channels. Files, MNE input and panels use their own.

    Attributes
    ----------
    channels_ : tuple
        The output's channels: names, or indices if the input has no names.
    sfreq_, n_channels_, ch_names_, n_features_in_
        The rate, the channels and the length of the second axis that ``fit`` saw
        first.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg import ChannelPicker
    >>> names = ["EEG T3-Ref", "ECG", "EEG FP1-Ref"]
    >>> X = np.arange(12).reshape(1, 3, 4)
    >>> ChannelPicker(["Fp1", "T7"], ch_names=names).fit_transform(X)
    array([[[ 8.,  9., 10., 11.],
            [ 0.,  1.,  2.,  3.]]])
    >>> ChannelPicker(ch_names=names).fit(X).channels_
    ('EEG T3-Ref', 'EEG FP1-Ref')
    """

    channels_: tuple[Any, ...]

    def __init__(
        self,
        channels: int | str | Sequence[int | str] | None = None,
        *,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.channels = channels
        self.ch_names = ch_names

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose which channels to keep.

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
        parts = [self._named(part) for part in read_input(X)]
        wanted = list(np.ravel(np.array(self.channels, object)))
        if wanted and all(isinstance(name, str) for name in wanted):
            if len(set(wanted)) < len(wanted):
                raise ValueError(f"channels must all be different; got {wanted}.")
            self.channels_ = tuple(map(str, wanted))
            parts = [with_file_channels(part, self.channels_) for part in parts]
        else:
            first, names = parts[0], parts[0].ch_names
            picks = (
                shared_eeg(parts, "ChannelPicker")
                if self.channels is None
                else find_channels("channels", self.channels, names, first.n_channels)
            )
            self.channels_ = tuple(names[i] if names else i for i in picks)
        self._remember(parts[0])
        for part in parts:
            self._pick(part)
        return self

    def transform(self, X: Any) -> Any:
        """Keep the channels, under the names in ``channels_``.

        Parameters
        ----------
        X : windows, or a list of recordings
            Of shape (n_samples, n_channels, n_times), Epochs or a panel; or paths, Raws
            and (n_channels, n_times) arrays of any lengths. Arrays are in microvolts.

        Returns
        -------
        ndarray of shape (n_samples, n_channels, n_times), or a list of recordings
            In microvolts; 2-D if ``X`` is. Recordings are computed as they are read.
        """
        check_is_fitted(self)
        parts = [self._pick(self._named(part)) for part in read_input(X)]
        if isinstance(first := parts[0], Signals):
            parts = [Signals(first.rows().copy(), first.facts, is_table=first.is_table)]
        return self._hand_on(parts)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the channels that are kept.

        Parameters
        ----------
        input_features : sequence of str, optional
            The names of the input's channels, if it has none.

        Returns
        -------
        ndarray of str
        """
        check_is_fitted(self)
        if isinstance(self.channels_[0], str):
            return np.array(self.channels_, dtype=object)
        return np.array(self._channel_names(input_features), object)[[*self.channels_]]

    def _named(self, part: Part) -> Part:
        if self.ch_names is None or part.ch_names:
            return part
        return with_names(part, self.ch_names)

    def _pick(self, part: Part) -> Part:
        names: Any = self.channels_
        if isinstance(part, Signals):
            check_length(part, 1, "to pick channels")
        if not isinstance(names[0], str):
            picked = self._with_fitted_channels(part).pick(names)
        else:
            part = with_file_channels(part, names)
            part = part if part.ch_names else with_names(part, self.ch_names_)
            picked = pick_named(part, names).with_facts(ch_names=names)
        check_finite(picked)
        return picked if self.channels is None else picked.with_facts(is_chosen=True)
