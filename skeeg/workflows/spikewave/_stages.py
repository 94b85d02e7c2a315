"""The stages under a spike-wave index: read from a scoring, or predicted here."""

from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from skeeg._core import Argument, Message, as_path, warn
from skeeg.io import PREDICTED, SOURCE_COLUMN, column_values, read_hypnogram
from skeeg.workflows._night import open_night
from skeeg.workflows._night_options import SleepOptions
from skeeg.workflows._outputs import is_path
from skeeg.workflows._scorings import read_scoring
from skeeg.workflows._task import Source
from skeeg.workflows.spikewave._options import SpikeWaveOptions

if TYPE_CHECKING:
    from mne.io import BaseRaw

_AUTO = Argument("hypnogram", "auto")
# With complexes laid on a real night, its stages held up to this percentage of seconds.
_MAX_INDEX_FOR_STAGING = 30


class Staging(NamedTuple):
    """A night's stages by onset in seconds, and what predicted them, if anything."""

    stages: pd.Series
    predicted_by: str | None


def choose_prior(options: SpikeWaveOptions) -> str | None:
    """Return the prior of ``skeeg stage``, if the stages are to be predicted."""
    if not options.predicts_scoring:
        if options.says_auto:
            warn(
                "A file or folder here is named auto, so the stages are read from it. "
                "Rename it to have them predicted, or write ./auto to mean it."
            )
        return None
    for name in ("mapping", "column", "offset"):
        if getattr(options, name) is not None:
            template = "{name} is for a scoring, and {auto} reads none. Leave it out."
            raise ValueError(Message(template, name=Argument(name), auto=_AUTO))
    if options.epoch_length != 30:
        template = "{auto} stages epochs of 30 s. Leave out `epoch_length`."
        raise ValueError(Message(template, auto=_AUTO))
    try:
        return SleepOptions().choose_prior(can_do_without=False)
    except ImportError:
        template = (
            '{auto} needs YASA: pip install "skeeg[yasa]". Without it, give a scoring '
            "as `hypnogram`."
        )
        raise ImportError(Message(template, auto=_AUTO)) from None


def predict_stages(source: Source, prior: str, options: SpikeWaveOptions) -> Staging:
    """Stage a night as ``skeeg stage`` does, on the channels that it would choose."""
    defaults = SleepOptions(random_state=options.random_state)
    try:
        night = open_night(Source(source.file), defaults)
        stages = night.scored.copy()
        stages[:] = night.stage(prior, None, defaults).stages()
    except ValueError as error:
        template = (
            "{file} cannot be staged. Leave out `hypnogram`, or give it a scoring, "
            "such as one from skeeg stage, which says: {error}"
        )
        raise ValueError(Message(template, file=source.file, error=error)) from error
    channels = ", ".join(name for names in night.roles.values() for name in names)
    return Staging(stages, f"{name_stager(prior)}, from {channels}")


def name_stager(prior: str) -> str:
    """Name what predicts the stages, for a reader."""
    return f"skeeg stage with {prior.upper()}"


def describe_prediction(predicted_by: str) -> str:
    """Say that the stages are not a person's."""
    return (
        f"The stages are PREDICTED, by {predicted_by}. Their accuracy is not measured, "
        "and quiet wake can pass for sleep."
    )


def read_stages(
    source: Source, raw: "BaseRaw", options: SpikeWaveOptions
) -> Staging | None:
    """Read the recording's scoring, if it has one."""
    stages = read_scoring(source, raw, options, read_hypnogram)
    if stages is None:
        return None
    if is_path(source.scoring):
        path = as_path(source.scoring)
        if PREDICTED in map(str.casefold, column_values(path, SOURCE_COLUMN)):
            if source.is_guessed:
                warn(
                    f"Stages are taken from {path.name}, where skeeg has predicted "
                    "them."
                )
            return Staging(stages, "skeeg stage")
    return Staging(stages, None)


def warn_if_misled(states: pd.DataFrame) -> None:
    """Warn if the lines of W, NREM and R have enough complexes to mislead a stager."""
    index, seconds = states["index_seconds"], states["analysed"]
    # A stager may find no NREM in such a night, so the whole counts too.
    is_high = (index * seconds).sum() > _MAX_INDEX_FOR_STAGING * seconds.sum()
    if is_high or index.get("NREM", 0) > _MAX_INDEX_FOR_STAGING:
        warn(
            "The index is high, and a stager takes spike-and-wave for slow waves. In "
            "the predicted stages, N2 and N3 cannot be told apart. R may be missed, "
            "which spoils the cycles, and where wake and sleep are confused the rise "
            "is too small. Check the stages, or give a scoring."
        )
