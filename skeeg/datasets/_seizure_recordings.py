"""Simulated recordings with a few seizures each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import as_object_array, check_int, check_real, check_seed
from skeeg._signals import with_labels
from skeeg.datasets._scalp import check_channels, make_bunch
from skeeg.datasets._seizures import Patient

_ARTIFACT_WINDOW = 4.0  # Artifacts are drawn anew for each window of this many seconds.
_SEIZURE_SLOT = 180.0  # seconds for a seizure and the EEG around it
# On a head, a focal seizure starts half as wide, and spreads for this many seconds.
# That is set by hand, to half of the shortest seizure.
_SPREAD_TIME = 10.0


def make_seizure_recordings(
    n_patients: int = 6,
    *,
    length: float = 1800.0,
    n_seizures: int = 3,
    n_channels: int = 2,
    ch_names: Sequence[str] | str | None = None,
    sfreq: float = 128.0,
    random_state: Any = None,
) -> Bunch:
    """Simulate a continuous recording of each patient, with seizures of 20 to 60 s.

    The patients, seizures and artifacts are those of `make_seizures`, on a background
    that waxes and wanes. It is for trying code; scores on it say nothing about
    patients.

    Parameters
    ----------
    n_patients : int, default=6
        The number of patients, and of recordings.
    length : float, default=1800.0
        The length of a recording in seconds: at least 180 for each seizure.
    n_seizures : int, default=3
        The number of seizures in each.
    n_channels : int, default=2
        The number of channels, if they are unnamed.
    ch_names : sequence of str or "10-20", optional
        Simulate a head, and derive these channels in place of ``n_channels``. See
        `make_seizures` for the names. A focal seizure spreads over its first 10 s.
    sfreq : float, default=128.0
        The sampling rate in hertz, at least 64.
    random_state : int or numpy generator, optional
        Fixes the result. More patients leave the first ones as they were.

    Returns
    -------
    sklearn.utils.Bunch
        ``data`` (n_patients, n_channels, n_times), in microvolts, which carries its
        rate and any names; ``target``, each recording's onsets and offsets in seconds;
        ``groups``, its patient; ``sfreq``; ``ch_names``, or None; and ``patients``, the
        table that `make_seizures` gives. ``data[[i]]`` is one recording with its
        names; ``data[i]`` is a plain array.

    Examples
    --------
    >>> from skeeg.datasets import make_seizure_recordings
    >>> eeg = make_seizure_recordings(2, length=600, random_state=0)
    >>> eeg.data.shape, eeg.target[0].shape
    ((2, 2, 76800), (3, 2))
    """
    n_patients = check_int("n_patients", n_patients, 1)
    n_seizures = check_int("n_seizures", n_seizures, 0)
    n_channels, head = check_channels(n_channels, ch_names)
    sfreq = check_real("sfreq", sfreq, 64)
    n_times = round(
        check_real("length", length, max(1, _SEIZURE_SLOT * n_seizures)) * sfreq
    )
    data, events, traits = np.empty((n_patients, n_channels, n_times)), [], []
    for i, seed in enumerate(check_seed(random_state).integers(2**63, size=n_patients)):
        rng = np.random.default_rng(seed)
        patient = Patient.draw(rng, n_channels, n_times, sfreq, head)
        traits.append(patient.traits())
        data[i], spans = _draw_recording(patient, n_seizures, sfreq)
        events.append(spans / sfreq)
    return make_bunch(
        with_labels(data, sfreq, None),
        sfreq,
        head,
        target=as_object_array(events),
        groups=np.arange(n_patients),
        patients=pd.DataFrame(traits).rename_axis("patient"),
    )


def _draw_recording(
    patient: Patient, n_seizures: int, sfreq: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the signals, and the seizures in time points."""
    rng, times = patient.rng, patient.times

    def cropped(n: int) -> Patient:
        return replace(
            patient, times=times[:n], frequencies=np.fft.rfftfreq(n, 1 / sfreq)
        )

    knots = np.arange(0, times[-1] + 30, 30)
    envelope = np.interp(times, knots, rng.lognormal(0, 0.15, len(knots)))
    eeg, spans = envelope * patient.background(), np.empty((n_seizures, 2), np.int64)
    for k in range(n_seizures):
        slot, n = len(times) / n_seizures, round(rng.uniform(20, 60) * sfreq)
        start = round(k * slot + rng.uniform(90 * sfreq, slot - 65 * sfreq))
        ramp = np.minimum(times[:n] / 3, 1)
        if patient.focus.location.get("focus"):
            # The field to the fourth power is about half as wide.
            extra_power = 3 * (1 - times[:n] / _SPREAD_TIME).clip(0)
            ramp = ramp * patient.focus.field[:, np.newaxis] ** extra_power
        eeg[:, start : start + n] += ramp * cropped(n).seizure()
        spans[k] = start, start + n
    window = cropped(n := round(_ARTIFACT_WINDOW * sfreq))
    for start in range(0, len(times) - n + 1, n):
        is_ictal = ((spans[:, 0] <= start) & (start < spans[:, 1])).any()
        eeg[:, start : start + n] += window.artifacts(0.35 if is_ictal else 0.15)
    return patient.record(eeg), spans
