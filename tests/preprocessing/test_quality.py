import pickle

import mne
import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.pipeline import make_pipeline

import skeeg
from skeeg._signals import DETACHED, facts_of, judge, open_recording
from skeeg.datasets import make_spike_waves
from skeeg.preprocessing import make_windows, signal_quality

from helpers import read_npz, to_mne

SFREQ, SECONDS = 200, 120
NAMES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()
C3, P3 = NAMES.index("C3"), NAMES.index("P3")
TIMES = np.arange(SECONDS * SFREQ) / SFREQ
MIDDLE = slice(40 * SFREQ, 80 * SFREQ)


def sound_eeg():
    """Return 1/f EEG with alpha, in which neighbours are alike."""
    rng, hertz = np.random.default_rng(0), np.fft.rfftfreq(len(TIMES), 1 / SFREQ)
    gain = (1 + 3 * np.exp(-((hertz - 10) ** 2) / 4)) / (1 + hertz) * (hertz > 0.5)
    x = np.fft.irfft(np.fft.rfft(rng.normal(size=(20, len(TIMES)))) * gain)
    return 15 * (x[1:] + x[0]) / x.std()


def loose(mains=50, size=200, drift=1.0, noise=2.0):
    rng = np.random.default_rng(1)
    walk = drift * rng.normal(size=len(TIMES)).cumsum()
    hum = size * np.sin(2 * np.pi * mains * TIMES)
    return hum + walk + rng.normal(0, noise, len(TIMES))


def pops(size=300):
    kicks = np.zeros(len(TIMES))
    kicks[MIDDLE][SFREQ // 3 :: SFREQ] = size
    return lfilter([1], [1, -0.95], kicks)


def spoilt(reason):
    x = sound_eeg()
    if reason == "bridged":
        x[P3, MIDDLE] = x[C3, MIDDLE] + 0.2 * loose(size=0, drift=0)[MIDDLE]
    else:
        x[C3, MIDDLE] = {
            "flat": 0 * TIMES,
            "clipped": (200 * x[C3]).clip(-500, 500),
            "detached": loose(),
            "popping": x[C3] + pops(),
        }[reason][MIDDLE]
    return x


def lines(recording, **options):
    table = signal_quality(recording, **options)
    ends = table.onset + table.duration
    return [
        (line.channel, line.reason, pytest.approx((line.onset, end), abs=2))
        for line, end in zip(table.itertuples(), ends, strict=True)
    ]


def raw_of(x, names=NAMES):
    return to_mne(x, SFREQ, names)


each_reason = pytest.mark.parametrize(
    "reason", ["flat", "clipped", "detached", "popping", "bridged"]
)


@each_reason
def test_a_fault_is_listed_with_its_channel_time_and_reason(reason):
    channels = ["C3", "P3"] if reason == "bridged" else ["C3"]
    expected = [(channel, reason, (40, 80)) for channel in channels]
    assert lines(raw_of(spoilt(reason))) == expected
    assert lines(spoilt(reason), sfreq=SFREQ, ch_names=NAMES) == expected


@each_reason
def test_the_verdict_is_kept_through_filters_and_a_new_rate(reason):
    raw = raw_of(spoilt(reason))
    steps = make_pipeline(
        skeeg.NotchFilter(), skeeg.Resampler(100), skeeg.BandPassFilter(h_freq=30)
    )
    exact = signal_quality(raw)
    expected = [(c, r, (a, a + d)) for c, a, d, r in exact.to_numpy().tolist()]
    assert lines(steps.fit_transform([raw])) == expected
    epochs = mne.make_fixed_length_epochs(raw, SECONDS, preload=True, verbose="error")
    stored = pickle.loads(pickle.dumps(steps.fit_transform(epochs)))
    assert lines(stored) == expected


@each_reason
def test_a_fault_stays_in_the_derivations_of_its_electrode(reason):
    montage = skeeg.BipolarMontage().fit_transform([raw_of(spoilt(reason))])
    channels = ["C3-P3"] if reason == "bridged" else ["F3-C3", "C3-P3"]
    assert lines(montage) == [(channel, reason, (40, 80)) for channel in channels]


@pytest.mark.parametrize("reason", ["popping", "bridged"])
def test_a_fault_is_found_in_stored_bipolar_channels(reason):
    montage = skeeg.BipolarMontage(ch_names=NAMES)
    x = np.array(montage.fit_transform(spoilt(reason)[np.newaxis])[0])
    channels = ["C3-P3"] if reason == "bridged" else ["F3-C3", "C3-P3"]
    assert lines(raw_of(x, montage.derivations_)) == [
        (channel, reason, (40, 80)) for channel in channels
    ]


def test_a_flat_reference_is_no_fault_of_a_derivation_but_a_dying_one_is():
    x, cz = sound_eeg(), NAMES.index("Cz")
    assert lines(skeeg.BipolarMontage().fit_transform([raw_of(x - x[cz])])) == []
    x[cz, MIDDLE] = 0
    assert lines(skeeg.BipolarMontage().fit_transform([raw_of(x)])) == [
        (channel, "flat", (40, 80)) for channel in ("Fz-Cz", "Cz-Pz")
    ]


@pytest.mark.parametrize(("live", "n_lines"), [(2, 0), (40, 2)])
def test_a_reference_is_told_from_a_dying_lead_behind_a_filter(live, n_lines):
    x, cz = sound_eeg(), NAMES.index("Cz")
    x[cz, live * SFREQ :] = 0
    steps = make_pipeline(skeeg.NotchFilter(), skeeg.BipolarMontage())
    for X in ([raw_of(x)], raw_of(x[np.newaxis])):
        assert len(lines(steps.fit_transform(X))) == n_lines


def test_equal_mains_in_a_quiet_pair_is_no_bridge():
    sizes = 50 + 10.0 * np.arange(19)
    sizes[P3] = sizes[C3]
    x = sound_eeg() / 15 + np.outer(sizes, np.sin(2 * np.pi * 50 * TIMES))
    assert lines(raw_of(x)) == []


def test_a_lower_rate_hides_no_detached_lead():
    x = spoilt("detached")
    for X in ([raw_of(x)], raw_of(x[np.newaxis])):
        slower = skeeg.Resampler(64).fit_transform(X)
        assert lines(slower) == [("C3", "detached", (40, 80))]


def test_a_filtered_signal_is_not_judged_anew():
    x = sound_eeg()[:1] + 200 * np.sin(2 * np.pi * 0.1 * TIMES)
    slow = skeeg.BandPassFilter(SFREQ, l_freq=None, h_freq=1).transform(x[np.newaxis])
    noisy = np.asarray(slow[0]) + loose(size=0, drift=0, noise=0.3)
    assert lines(noisy, sfreq=SFREQ) == [(0, "detached", (0, SECONDS))]
    slow[0] = noisy
    assert lines(slow) == []


@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize("size", [80, 2000])
@pytest.mark.parametrize("drift", [0, 2])
def test_mains_is_a_detached_lead_only_with_no_eeg_under_it(mains, size, drift):
    lead = loose(mains, size, drift)
    assert lines(lead, sfreq=SFREQ) == [(0, "detached", (0, SECONDS))]
    assert lines(lead + sound_eeg()[0], sfreq=SFREQ) == []


def test_drift_is_a_detached_lead_only_with_no_eeg_under_it():
    lead = loose(size=0, drift=0) + 150 * np.sin(2 * np.pi * 0.07 * TIMES)
    assert lines(lead, sfreq=SFREQ) == [(0, "detached", (0, SECONDS))]
    assert lines(lead + sound_eeg()[0], sfreq=SFREQ) == []


def test_what_is_no_eeg_is_not_judged_as_eeg():
    raw = raw_of([loose(), loose(), 0 * TIMES], ["C3", "Chin", "ECG"])
    whole = 0, SECONDS
    assert lines(raw) == [("C3", "detached", whole), ("ECG", "flat", whole)]


def test_a_jump_with_a_field_is_no_pop():
    x = sound_eeg()
    x[[C3, P3]] += np.outer([1, 0.5], pops())
    assert "C3" not in set(signal_quality(raw_of(x)).channel)


def test_spikes_are_no_pops_even_without_a_field():
    x = sound_eeg()
    options = {"length": SECONDS, "sfreq": SFREQ, "index": 70, "random_state": 0}
    x[C3] = make_spike_waves(1, 1, background=x[C3], **options).data[0, 0]
    assert np.ptp(x[C3]) > 250
    assert lines(raw_of(x)) == []


def test_annotated_time_is_no_fault():
    raw = raw_of(spoilt("flat")).set_annotations(mne.Annotations(30, 30, "BAD_gap"))
    assert lines(raw) == [("C3", "flat", (60, 80))]


@pytest.mark.parametrize("reason", ["detached", "popping", "bridged"])
def test_the_verdict_does_not_depend_on_how_a_recording_is_read(reason):
    raw = raw_of(spoilt(reason))
    whole = judge(open_recording(raw)).read(0, len(TIMES), range(19)).facts
    pieces = judge(open_recording(raw))
    for start in range(len(TIMES) - 1301, 0, -1301):
        found = pieces.read(start, start + 1301, [P3, C3]).facts.lost
        assert (
            found.tolist()
            == whole.crop(start, start + 1301).pick([P3, C3]).lost.tolist()
        )


def test_short_windows_carry_the_verdict_of_their_recording():
    lost = facts_of(make_windows(raw_of(spoilt("detached")), 2).data).lost
    assert lost.tolist() == [[row, C3, 0, 400, DETACHED] for row in range(20, 40)]


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="sfreq=256"):
        signal_quality(sound_eeg())
    with pytest.raises(ValueError, match="probably in volts"):
        signal_quality(1e-6 * sound_eeg(), sfreq=SFREQ)
    with pytest.raises(ValueError, match="one recording, and got 2"):
        signal_quality([raw_of(sound_eeg())] * 2)


@pytest.mark.parametrize("reason", ["clipped", "detached", "popping"])
def test_a_faulty_electrode_neither_gives_nor_voids_a_spike_wave_index(reason):
    x, clean = spoilt(reason), sound_eeg()
    x[C3, MIDDLE] *= 3 if reason == "popping" else 8  # past the artifact limit
    options = {"length": SECONDS, "sfreq": SFREQ, "index": 50, "random_state": 0}
    x[10] = clean[10] = make_spike_waves(1, 1, background=x[10], **options).data[0, 0]
    detector = make_pipeline(skeeg.NotchFilter(), skeeg.MorphologySWIDetector())
    detector.fit([raw_of(x)])
    expected = detector[-1].summary(detector[0].transform([raw_of(clean)])).iloc[0]
    with pytest.warns(UserWarning, match=r"\['C3'\] are .* detached or popping"):
        found = detector[-1].summary(detector[0].transform([raw_of(x)])).iloc[0]
    assert expected["index_duration"] > 30
    assert found["rejected"] == expected["rejected"]
    assert found["index_duration"] == pytest.approx(expected["index_duration"], abs=1)


def test_detached_leads_are_no_suppression_behind_a_filter():
    x = sound_eeg()
    x[:, : 60 * SFREQ] = [
        np.roll(loose(drift=0), 99 * i)[: 60 * SFREQ] for i in range(19)
    ]
    filtered = skeeg.BandPassFilter(h_freq=30).transform([raw_of(x)])
    found = skeeg.AmplitudePGESDetector().duration_table(filtered).iloc[0]
    assert (found.duration, found.ending) == (0, "hidden")


class TestRealEEG:
    def test_discharges_and_absences_are_no_faults(self, data_folder):
        raw = skeeg.io.read_recording(data_folder / "clinical" / "absence_child.edf")
        table = signal_quality(raw.pick(range(19)))
        # The amplifier is off at the start, and while impedances are checked.
        is_off = table.onset.between(1, 2) | table.onset.between(31, 32)
        assert table[is_off].reason.tolist() == ["flat"] * 38
        assert table[~is_off].duration.sum() < 5

    def test_suppression_is_no_fault(self, data_folder):
        stored = read_npz(data_folder / "suppression/neonatal_burst_suppression.npz")
        raw = to_mne(stored["signals"], 256, stored["channels"].tolist())
        assert set(signal_quality(raw).channel) <= {"Cz"}  # which is its reference

    @pytest.mark.parametrize(("mains", "most"), [(0, 0.001), (100, 0.01)])
    def test_a_sound_night_is_kept(self, data_folder, mains, most):
        x = 100 * read_npz(data_folder / "sleep" / "ucddb018_eeg.npz")["eeg"]
        x = x + mains * np.sin(2 * np.pi * 50 * np.arange(len(x)) / 128)
        table = signal_quality(x, sfreq=128).query("reason == 'detached'")
        assert table.duration.sum() <= most * len(x) / 128
