from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skeeg import BandPassFilter, BipolarMontage
from skeeg._core import place_channels
from skeeg.datasets import (
    make_postictal,
    make_seizure_recordings,
    make_seizures,
    make_spike_waves,
)
from skeeg.datasets._postictal_artifacts import Artifacts
from skeeg.datasets._scalp import Head
from skeeg.datasets._seizures import Patient
from skeeg.preprocessing import MONTAGES

SFREQ = 100
FIXED = {"sfreq": SFREQ, "random_state": 0}
HEAD = Head.from_names("10-20")
NAMES = list(HEAD.ch_names)
BANANA = MONTAGES["longitudinal"].split()
SIMULATORS = {
    "seizures": partial(make_seizures, 2, 10, length=1),
    "recordings": partial(make_seizure_recordings, 1, length=180, n_seizures=1),
    "sleep": partial(make_spike_waves, 2, 2, length=10),
    "child": partial(make_spike_waves, 2, 2, length=10, background="child"),
    "postictal": partial(make_postictal, 4, length=10),
}
each_simulator = pytest.mark.parametrize("make", SIMULATORS.values(), ids=SIMULATORS)


def angles(names):
    """Return the degrees between each pair of these electrodes."""
    positions = np.array([p.electrode.position for p in place_channels(tuple(names))])
    return np.degrees(np.arccos((positions @ positions.T).clip(-1, 1)))


def spike_fields(names, n_patients=24):
    """Return the table of patients, and each one's field over a real background."""
    background = np.tile(20 * np.sin(np.arange(400)), (len(names), 1))
    eeg = make_spike_waves(
        n_patients,
        1,
        ch_names=names,
        length=4,
        index=60,
        background=background,
        **FIXED,
    )
    added = np.asarray(eeg.data) - background
    first_spikes = [round(events[0, 0] * SFREQ) + 1 for events in eeg.target]
    signs = eeg.patients["polarity"].map({"positive": 1, "negative": -1}).to_numpy()
    fields = signs[:, np.newaxis] * added[np.arange(n_patients), :, first_spikes]
    return eeg.patients, fields / np.abs(fields).max(axis=1, keepdims=True)


def spans(x):
    """Return each channel's median second, from peak to peak."""
    band = BandPassFilter(SFREQ, h_freq=30).transform(x[np.newaxis])[0]
    return np.median(np.ptp(band.reshape(len(x), -1, SFREQ), axis=2), axis=1)


@each_simulator
def test_every_montage_is_a_difference_of_the_same_potentials(make):
    names = [*NAMES, "A1", "A2"]
    x = np.asarray(make(ch_names=names, **FIXED).data).swapaxes(0, 1)
    at = dict(zip(names, x, strict=True))
    expected = {
        "EEG T3-Ref": at["T7"],
        "C3:A2": at["C3"] - at["A2"],
        "O1-Cz": at["O1"] - at["Cz"],
        "Fp1-Avg": at["Fp1"] - x[:19].mean(axis=0),
        "P4-LE": at["P4"] - x[19:].mean(axis=0),
        **{pair: np.subtract(*map(at.get, pair.split("-"))) for pair in BANANA[::-1]},
    }
    derived = make(ch_names=list(expected), **FIXED).data
    assert_allclose(derived, np.stack(list(expected.values()), axis=1), atol=1e-3)


@each_simulator
def test_names_and_rate_reach_an_estimator_only_if_names_are_given(make):
    named = make(ch_names=["T3", "T5"], n_channels=7, **FIXED)
    assert named.ch_names == ["T3", "T5"]
    filtered = BandPassFilter(h_freq=30).fit_transform(named.data[[0]])
    assert BipolarMontage(["T7-P7"]).fit_transform(filtered).shape[1] == 1
    unnamed = make(n_channels=2, **FIXED)
    assert unnamed.ch_names is None
    assert getattr(unnamed.data, "ch_names", None) is None


def test_a_spike_reverses_phase_at_its_focus():
    patients, fields = spike_fields(BANANA)
    n_checked = 0
    for focus, field in zip(patients["focus"], fields, strict=True):
        into = [i for i, pair in enumerate(BANANA) if pair.endswith(f"-{focus}")]
        out_of = [i for i, pair in enumerate(BANANA) if pair.startswith(f"{focus}-")]
        assert (field[into] < -0.2).all()
        assert (field[out_of] > 0.2).all()
        n_checked += bool(into and out_of)
    assert n_checked >= 5


def test_a_field_falls_with_distance_from_its_focus_or_from_the_front():
    patients, fields = spike_fields(NAMES)
    assert set(patients["side"]) == {"left", "right", "midline", "generalised"}
    assert_array_equal(patients["focus"].isna(), patients["side"] == "generalised")
    for focus, field in zip(patients["focus"].fillna("Fz"), fields, strict=True):
        away = angles(NAMES)[NAMES.index(focus)]
        near, far = field[(away > 1) & (away < 45)], field[away > 70]
        assert field[NAMES.index(focus)] == 1 > near.min() > far.max() > 0


def test_a_focus_lies_under_a_named_electrode_and_the_healthy_have_none():
    eeg = make_spike_waves(
        12, 1, ch_names=["T3-A2", "FC4-A1"], length=2, index=80, n_healthy=1, **FIXED
    )
    assert set(eeg.patients["focus"].dropna()) == {"T7", "FC4"}
    assert eeg.patients.loc[11, ["focus", "side"]].isna().all()


def test_a_seizure_is_larger_on_the_side_of_its_focus():
    eeg = make_seizures(10, 16, ch_names="10-20", length=1, seizure_share=0.5, **FIXED)
    sides = np.array([electrode.side for electrode in HEAD.electrodes[:19]])
    power = np.asarray(eeg.data).var(axis=2)
    lateral = eeg.patients.query("side in ('left', 'right') and kind != 'fast'")
    assert len(lateral) >= 4
    for patient, side in lateral["side"].items():
        before, during = (
            np.median(power[(eeg.groups == patient) & (eeg.target == label)], axis=0)
            for label in (0, 1)
        )
        assert sides[(during / before).argmax()] in (side, "midline")


def test_a_focal_seizure_spreads(monkeypatch):
    monkeypatch.setattr(Patient, "background", lambda p: np.zeros((21, len(p.times))))
    monkeypatch.setattr(Patient, "artifacts", lambda *_: 0)
    eeg = make_seizure_recordings(
        2, ch_names="10-20", length=180, n_seizures=1, **FIXED
    )
    row = eeg.patients["focus"].first_valid_index()
    start = round(eeg.target[row][0, 0] * SFREQ)
    early, late = (
        eeg.data[row][:, start + SFREQ * second :][:, : 2 * SFREQ].std(axis=1)
        for second in (2, 12)
    )
    assert early.mean() / early.max() < 0.8 * late.mean() / late.max()


def test_neighbours_are_as_alike_as_in_real_eeg():
    # The bounds are the medians of real children and of real adults, at 1-30 Hz.
    eeg = make_spike_waves(1, 1, ch_names="10-20", length=60, index=0, **FIXED)
    r, apart = np.corrcoef(eeg.data[0]), angles(NAMES)
    assert 0.61 < r[(apart > 1) & (apart < 45)].mean() < 0.77
    assert 0.18 < r[apart >= 100].mean() < 0.29


def test_a_blink_is_at_the_frontal_poles():
    field = HEAD.source("eyes", np.random.default_rng(0))[:19]
    assert [NAMES[i] for i in np.flatnonzero(field > 0.5)] == ["Fp1", "Fp2"]


def artifact(kind, seed):
    eeg = np.zeros((len(HEAD), 20 * SFREQ))
    getattr(Artifacts(np.random.default_rng(seed), eeg, HEAD, SFREQ, 3), kind)()
    return eeg


@pytest.mark.parametrize("seed", range(3))
def test_pops_are_in_one_electrode(seed):
    assert artifact("electrode", seed).any(axis=1).sum() == 1
    assert np.count_nonzero(HEAD.source("electrode", np.random.default_rng(seed))) == 1


def test_the_heartbeat_has_opposite_signs_across_the_head():
    r = np.corrcoef(artifact("heartbeat", 0))
    assert r[NAMES.index("Fp1"), NAMES.index("O2")] < -0.5


@pytest.mark.parametrize("is_real", [False, True])
def test_the_level_of_suppression_refers_to_the_longitudinal_montage(is_real):
    # What all channels share is in no bipolar pair, and must not count.
    noise = np.random.default_rng(0).normal(0, 20, (20, 1200))
    background = noise[1:] + 3 * noise[0] if is_real else None
    eeg = make_postictal(
        30, ch_names="10-20", length=12, background=background, **FIXED
    )
    is_calm = (eeg.artifacts["grade"] == "none") & (eeg.target == 12)
    rows = np.flatnonzero(is_calm & (eeg.brain["recovery"] != "gradual"))
    bipolar = np.asarray(BipolarMontage().fit_transform(eeg.data[rows]))
    levels = [np.median(spans(x)) for x in bipolar]
    assert_allclose(levels, eeg.brain["level"][rows], rtol=0.1)
    assert 0 < eeg.brain["quiet_channels"].max() <= 13


@pytest.mark.parametrize(
    ("ch_names", "message"),
    [
        (["C3", "X9", "ECG"], r"\['X9', 'ECG'\], with no known place.*10-20"),
        (["C3-G2"], "reference 'G2' has no known place.*'Avg'"),
        *[(bad, "'10-20', or a list") for bad in ("C3", [], [3], 19, ["C3", "C3"])],
    ],
)
def test_a_bad_name_is_refused_with_the_fix(ch_names, message):
    with pytest.raises(ValueError, match=message):
        make_seizures(ch_names=ch_names)
