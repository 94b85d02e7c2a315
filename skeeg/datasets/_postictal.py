"""Simulated EEG after a tonic-clonic seizure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import check_int, check_real, check_seed
from skeeg.datasets import _waveforms as forms
from skeeg.datasets._postictal_artifacts import GRADES, KINDS, Artifacts
from skeeg.datasets._postictal_brain import (
    draw_phases,
    draw_segment,
    draw_traits,
    join_phases,
)
from skeeg.datasets._scalp import check_channels, make_bunch, to_channels


def make_postictal(
    n_recordings: int = 30,
    *,
    n_channels: int = 18,
    ch_names: Sequence[str] | str | None = None,
    length: float = 300.0,
    sfreq: float = 200.0,
    background: Any = None,
    random_state: Any = None,
) -> Bunch:
    """Simulate the minutes after a seizure, with or without suppression.

    A third of the recordings have none. In the others the brain stays quiet for
    typically 35 s, at a *level* of 2 to 10 µV: the median second of the median
    channel, from peak to peak at 0.5-30 Hz. Single channels and seconds pass that.
    Activity comes back as intermittent slow waves, at once, or gradually; then the end
    is where the level passes 10 µV. Half of the patients come back to slow waves, and
    half to ordinary waking EEG, often of low voltage. In about a third, up to three
    quarters of the channels stay quiet for longer, which is no generalised suppression.

    Breathing, muscle, movement, electrode, heart and eye artifacts come in four grades,
    and some leads are dead or clip. A patient has one to three recordings, which share
    their traits. Scores on a simulator say nothing about patients.

    Parameters
    ----------
    n_recordings : int, default=30
        The number of recordings.
    n_channels : int, default=18
        The number of channels, if they are unnamed. They are bipolar, in chains of
        four; for a quarter of the patients they are referential.
    ch_names : sequence of str or "10-20", optional
        Simulate a head, and derive these channels in place of ``n_channels``. See
        `make_seizures` for the names. The level and ``quiet_channels`` then refer to
        the head's 18 longitudinal bipolar channels, whichever channels are asked for.
        It is an electrode that is loose, dead or clipped, in every channel that has it.
    length : float, default=300.0
        Seconds, at least 10.
    sfreq : float, default=200.0
        The sampling rate in hertz, at least 64.
    background : array-like of shape (n_channels, n_times), or a list of them, optional
        Real EEG in microvolts at ``sfreq``, at least ``length`` long. Both phases are
        then a stretch of it, turned down to the level and up again. A list holds one
        for each patient; they are used in turn, and ``groups`` is the index in it.
        With ``ch_names``, those name its rows, and the level refers to the longitudinal
        pairs that follow from them, or if none do, to the channels as they are.
    random_state : int or numpy generator, optional
        Fixes the result. More recordings leave the first ones as they were.

    Returns
    -------
    sklearn.utils.Bunch
        ``data`` (n_recordings, n_channels, n_times), float32 microvolts; ``target``,
        the second at which suppression ends, 0 for none and ``length`` if it has not;
        ``groups``, each recording's patient; ``sfreq``; ``ch_names``, or None;
        ``artifacts``, a table of each recording's ``grade`` and kinds; and ``brain``, a
        table of its ``level``, its kind of ``recovery``, and the number of
        ``quiet_channels`` after the end. With ``ch_names``, ``data`` carries its names
        and rate.

    Examples
    --------
    >>> from skeeg.datasets import make_postictal
    >>> eeg = make_postictal(6, length=30, random_state=0)
    >>> eeg.data.shape, int((eeg.target == 0).sum())
    ((6, 18, 6000), 2)
    """
    n_recordings = check_int("n_recordings", n_recordings, 1)
    sfreq, length = check_real("sfreq", sfreq, 64), check_real("length", length, 10)
    n_channels, head = check_channels(n_channels, ch_names)
    shape = n_channels, round(length * sfreq)
    is_cohort = isinstance(background, list | tuple) and all(
        np.ndim(signal) == 2 for signal in background or [None]
    )
    given = background if is_cohort else [background]
    if background is None:
        given = []
    real = [forms.check_background(signal, shape, sfreq) for signal in given]
    level_montage = head.longitudinal if head else None
    if head and real:
        level_montage = head.derivable_bipolar()
    data = np.empty((n_recordings, *shape), np.float32)
    ends, groups, artifacts, brains = np.zeros(n_recordings), [], [], []
    cohort_rng = np.random.default_rng(check_seed(random_state).integers(2**63))
    patient, n_left = -1, 0
    for i in range(n_recordings):
        if n_left == 0:
            patient += 1
            n_left = cohort_rng.choice([1, 2, 3], p=[0.6, 0.25, 0.15])
            traits = draw_traits(cohort_rng, n_channels, head, level_montage)
        if i % 3 == 0:
            without_pges = i + cohort_rng.integers(3)
        rng, n_left = cohort_rng.spawn(1)[0], n_left - 1
        if i != without_pges:
            ends[i] = min(length, traits.duration * rng.lognormal(0, 0.4))
        if real:
            segment = draw_segment(rng, real[patient % len(real)], shape[1])
            # On a head, take the smallest potentials that give these channels.
            quiet = active = np.linalg.pinv(head.montage) @ segment if head else segment
        else:
            quiet, active = draw_phases(rng, traits, shape[1], sfreq)
        eeg, brain = join_phases(rng, traits, quiet, active, ends[i], sfreq)
        grade = int(np.clip(round(traits.mean_grade + rng.normal(0, 0.6)), 0, 3))
        kinds = {
            kind: grade > 0 and rng.random() < 0.4 + 0.15 * grade for kind in KINDS
        }
        eeg = Artifacts(rng, eeg, traits.scalp, sfreq, grade).add(kinds)
        data[i] = to_channels(eeg, head)
        groups.append(patient % len(real) if is_cohort else patient)
        artifacts.append({"grade": GRADES[grade], **kinds})
        brains.append(brain)
    return make_bunch(
        data,
        sfreq,
        head,
        target=ends,
        groups=np.array(groups),
        artifacts=pd.DataFrame(artifacts).rename_axis("recording"),
        brain=pd.DataFrame(brains).rename_axis("recording"),
    )
