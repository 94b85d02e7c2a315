"""Opening a night: its channels by role, and the epochs that have been scored."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import UNSCORED, Message, PathLike, check_positive
from skeeg._signals import Recording, analyse, judge, open_recording
from skeeg.io import as_hypnogram, check_names, duration_of, read_scored_stages
from skeeg.preprocessing import pick_or_derive, source_channels
from skeeg.sleep import (
    MAX_CHANNELS,
    NightAnalysis,
    NightStager,
    best_first,
    choose_derivations,
)
from skeeg.workflows._channel_choice import (
    find_left_out,
    list_voltages,
    read_voltages,
    usable_channels,
)
from skeeg.workflows._night_options import SleepOptions
from skeeg.workflows._scorings import read_scoring
from skeeg.workflows._summary import Summary, describe_left_out
from skeeg.workflows._task import Source

Roles = dict[str, list[str]]  # the channels under "eeg", "eog" and "emg"


@dataclass(frozen=True)
class OpenNight:
    """A recording that is ready to be staged."""

    source: Source  # with no scoring, unless that holds stages
    recording: Recording
    roles: Roles
    left_out: dict[str, str]
    scored: pd.Series  # a stage or "?" for each epoch, on the scorer's grid

    def fit_stager(
        self, prior: str | None, rules: Any, options: SleepOptions
    ) -> NightStager:
        """Return a stager for these channels."""
        stager = NightStager(
            prior,
            estimator=rules,
            epoch_length=options.epoch_length,
            random_state=options.random_state,
        )
        stager.set_params(**{role: names or None for role, names in self.roles.items()})
        return stager.fit([self.recording])

    def stage(
        self, prior: str | None, rules: Any, options: SleepOptions
    ) -> NightAnalysis:
        """Predict the stages that are not scored."""
        (analysis,) = analyse(
            self.fit_stager(prior, rules, options),
            [self.recording],
            scored=[self.aligned()],
            may_guess=bool(prior or options.load),
        )
        return analysis

    def aligned(self) -> pd.Series:
        """Return the scoring, flagged so that a stager does not align it again."""
        stages = self.scored.copy()
        stages.attrs["is_aligned"] = True
        return stages


def open_night(source: Source, options: SleepOptions) -> OpenNight:
    """Open the channels that are needed, and read the scoring."""
    file, length = source.file, options.epoch_length
    check_positive("epoch_length", length, "seconds")
    given = {"eeg": options.eeg, "eog": options.eog, "emg": options.emg}
    named = {role: check_names(names or None) or [] for role, names in given.items()}
    if not options.eeg:
        named = choose_roles(file)
        named["eeg"] = best_first(named["eeg"])
    if (
        len(named["eeg"]) > MAX_CHANNELS["eeg"]
        or len(named["eog"]) > MAX_CHANNELS["eog"]
    ):
        raise ValueError(
            Message("`eeg` takes up to three channels, and `eog` up to two.")
        )
    wanted = [name for names in named.values() for name in names]
    if len(set(wanted)) < len(wanted):
        raise ValueError(
            Message("`eeg`, `eog` and `emg` name a channel more than once.")
        )
    sources = source_channels(wanted, list_voltages(file))
    raw = read_voltages(file, sources)
    n_epochs = int((duration_of(raw) + 0.5 / raw.info["sfreq"]) / length)
    if n_epochs == 0:
        raise ValueError(f"{file} is shorter than one epoch of {length:g} s.")
    as_stored = dict(zip(sources, raw.ch_names, strict=True))
    stored = judge(open_recording(raw, str(file)))
    recording = pick_or_derive(stored, [as_stored.get(name, name) for name in wanted])
    spellings = iter(recording.ch_names or ())
    roles = {role: [next(spellings) for _ in names] for role, names in named.items()}
    scored = read_scoring(source, raw, options, read_scored_stages)
    if scored is None:
        source = source._replace(scoring=None)
        scored = as_hypnogram(np.full(n_epochs, UNSCORED), 0, length)
    left_out = find_left_out(file, raw.ch_names, options.eeg)
    return OpenNight(source, recording, roles, left_out, scored)


def choose_roles(file: PathLike) -> Roles:
    """Choose the EEG, the EOG and the chin by their names."""
    roles = choose_derivations(usable_channels(file), file)
    if not roles["eeg"] or any(
        len(roles[role]) > MAX_CHANNELS[role] for role in MAX_CHANNELS
    ):
        raise ValueError(
            Message(
                "The channels to use in {file} are not evident. See them with skeeg "
                "info, and name them with `eeg`, `eog` and `emg`.",
                file=file,
            )
        )
    return roles


def describe_roles(name: str, roles: Roles, left_out: dict[str, str]) -> Summary:
    """Name the channels that were used, and those that were not."""
    listed = (
        f"{role.upper()} {', '.join(names) or 'none'}" for role, names in roles.items()
    )
    yield f"{name}: {'; '.join(listed)}."
    yield from describe_left_out(left_out)
