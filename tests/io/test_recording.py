import pickle
import sys
import tracemalloc
import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skeeg.io import from_annotations, read_recording
from skeeg.preprocessing import make_windows

RAMP = np.arange(400) - 200


def microvolts(raw, **options):
    return raw.get_data(**options) * 1e6


def test_a_missing_extra_is_named(edf_file, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(ImportError, match=r"skeeg\[io\]"):
        read_recording(edf_file({"C3": RAMP}))


@pytest.mark.filterwarnings("ignore:.*REC STOP")
def test_samples_give_their_listed_rate_length_and_spread(data_folder):
    expected = pd.read_csv(data_folder / "formats" / "expected_edf.csv")
    assert expected["file"].nunique() == 11
    for (file, channel), rows in expected.groupby(["file", "channel"]):
        for i, row in enumerate(rows.itertuples()):
            name = f"{channel}-{i}" if len(rows) > 1 else channel
            raw = read_recording(data_folder / "formats" / "edf" / file, name)
            values = microvolts(raw, reject_by_annotation="omit", verbose=False)
            assert raw.info["sfreq"] == pytest.approx(row.sfreq)
            assert values.shape == (1, row.n_stored_samples)
            assert values.std() == pytest.approx(row.std_uV, rel=1e-3)


@pytest.mark.parametrize(
    "file",
    [
        "formats/edf/MB0400FU.EDF",
        "formats/edf/subsecond_starttime.edf",
        "formats/edf/test_utf8_annotations.edf",
        "siena/PN00-1_ictal.edf",
        "chbmit_clips/edf/chb01_03_Seizure.edf",
    ],
)
def test_plain_files_read_as_in_mne(data_folder, file):
    ours = read_recording(data_folder / file)
    theirs = mne.io.read_raw_edf(data_folder / file, verbose="error")
    assert ours.ch_names == theirs.ch_names
    assert_allclose(ours.get_data(), theirs.get_data(), atol=1e-12)


@pytest.mark.parametrize(
    ("unit", "scale"),
    [
        *[(u, 1) for u in ("uV", "UV", "uv", "µV", "\u03bcV", b"\xb5V", b"\x83\xcaV")],
        *[
            ("microV", 1),
            ("mV", 1e3),
            ("MV", 1e3),
            ("V", 1e6),
            ("v", 1e6),
            ("nV", 1e-3),
        ],
    ],
)
def test_a_unit_in_any_spelling_gives_the_right_scale(edf_file, unit, scale):
    raw = read_recording(edf_file({"C3": RAMP}, units=unit))
    assert_allclose(microvolts(raw)[0], RAMP * scale)


def test_a_blank_unit_is_microvolts_with_a_warning(edf_file):
    path = edf_file({"C3": RAMP, "SpO2": RAMP}, units="")
    with pytest.warns(UserWarning, match=r"no unit for \['C3'\]") as caught:
        raw = read_recording(path)
    assert caught[0].filename == __file__
    assert_allclose(raw.get_data(), [RAMP * 1e-6, RAMP])


def test_eeg_in_a_unit_that_is_no_voltage_is_not_passed_as_eeg(edf_file):
    with pytest.warns(UserWarning, match="no voltage"):
        raw = read_recording(edf_file({"C3": RAMP}, units="ADC"))
    assert raw.get_channel_types() == ["misc"]


def test_a_channel_without_a_range_is_left_out_or_refused(edf_file):
    path = edf_file({"C3": RAMP, "C4": RAMP}, high=[30000, -30000])
    with pytest.warns(UserWarning, match="left out"):
        assert read_recording(path).ch_names == ["C3"]
    with pytest.raises(ValueError, match="no physical or digital range"):
        read_recording(path, "C4")


def test_bdf_keeps_its_sign_and_its_triggers(edf_file):
    values = RAMP * 40000
    raw = read_recording(edf_file({"C3": values, "Status": [0x10005] * 400}, width=3))
    assert raw.get_channel_types() == ["eeg", "stim"]
    assert_allclose(raw.get_data(), [values * 1e-6, [5] * 400])


@pytest.mark.parametrize("length", [0.5, 2, 30])
def test_the_rate_follows_from_the_length_of_a_record(edf_file, length):
    raw = read_recording(edf_file({"C3": RAMP}, length=length))
    assert raw.info["sfreq"] == 100 / length


def test_gaps_keep_true_times_and_no_window_crosses_one(edf_file):
    path = edf_file({"C3": RAMP}, onsets=[0.25, 1.25, 4.75, 5.75], notes=[(5, 1, "x")])
    raw = read_recording(path)
    assert_allclose(microvolts(raw)[0], np.r_[RAMP[:200], np.zeros(250), RAMP[200:]])
    assert raw.info["meas_date"].microsecond == 250_000
    assert from_annotations(raw).to_numpy().tolist() == [
        [2, 2.5, "BAD_ACQ_SKIP"],
        [4.75, 1, "x"],
    ]
    assert make_windows(raw, 1.5, step=0.5).onsets.tolist() == [0, 0.5, 4.5, 5]
    assert make_windows(raw.crop(1), 1.5, step=0.5).onsets.tolist() == [3.5, 4]


def test_the_sample_with_gaps_has_its_records_in_place(data_folder):
    raw = read_recording(data_folder / "formats" / "edf" / "edfPlusD.edf")
    raw.drop_channels("pulse")
    assert make_windows(raw, 1).onsets.tolist() == [0, 2, *range(4, 10), 12, 15, 19]


def test_records_out_of_order_are_refused_or_doubted(edf_file):
    with pytest.raises(ValueError, match="record 3 starts before"):
        read_recording(edf_file({"C3": RAMP}, onsets=[0, 5, 2, 7]))
    with pytest.warns(UserWarning, match="read as continuous"):
        raw = read_recording(edf_file({"C3": RAMP}, onsets=[0] * 4, kind="EDF+C"))
    assert raw.n_times == 400


def test_picking_among_mixed_rates_equals_a_file_of_just_those(edf_file):
    mixed = edf_file({"ECG": np.arange(2000), "C3": RAMP})
    picked = read_recording(mixed, "C3")
    alone = read_recording(edf_file({"C3": RAMP}, name="alone.edf"))
    assert picked.info["sfreq"] == alone.info["sfreq"] == 100
    assert_array_equal(picked.get_data(), alone.get_data())


def test_slower_channels_are_interpolated_alike_in_chunks_and_whole(edf_file):
    def wave(rate):
        return np.rint(9000 * np.sin(2 * np.pi * 7 * np.arange(8 * rate) / rate))

    signals = {"C3": wave(250), "C4": wave(100), "SpO2": np.arange(8)}
    path = edf_file(signals, units=["uV", "uV", "%"], records=8)
    raw = read_recording(path)
    whole = raw.get_data()
    chunks = [raw.get_data(start=i, stop=i + 333) for i in range(0, 2000, 333)]
    assert_allclose(np.hstack(chunks), whole, atol=1e-15)
    assert_allclose(whole[1, 30:-30], whole[0, 30:-30], atol=3e-6)
    assert_allclose(whole[2], np.repeat(np.arange(8), 250))


def test_reading_is_lazy(edf_file):
    path = edf_file({f"C{i}": np.zeros(256) for i in range(23)}, records=1, claimed=-1)
    with path.open("rb+") as file:
        file.truncate(24 * 256 + 3600 * 23 * 512)
    read_recording(path)  # so that imports are not counted
    tracemalloc.start()
    try:
        raw = read_recording(path)
        chunk = raw.get_data(start=500_000, stop=502_560)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (raw.n_times, chunk.shape) == (3600 * 256, (23, 2560))
    assert peak < 20e6  # the whole is 170 MB


def test_the_raw_works_as_any_other(edf_file, tmp_path):
    raw = read_recording(edf_file({"C3": RAMP, "C4": -RAMP, "Cz": RAMP * 0 + 9}))
    data = raw.get_data()
    moved = pickle.loads(pickle.dumps(raw)).crop(1).pick(["Cz", "C3"])
    assert_array_equal(moved.get_data(), data[[2, 0], 100:])
    joined = mne.concatenate_raws([raw.copy(), raw.copy()])
    assert_array_equal(joined.get_data(), np.hstack([data, data]))
    raw.save(tmp_path / "copy_raw.fif", verbose=False)
    saved = read_recording(tmp_path / "copy_raw.fif", ["cz", "EEG C3-Ref"])
    assert not saved.preload
    assert_allclose(saved.get_data(), data[[2, 0]], rtol=1e-6)
    raw.set_eeg_reference(projection=True, verbose=False).apply_proj(verbose=False)
    assert_allclose(raw.get_data(), data - data.mean(axis=0), atol=1e-15)


def test_names_match_across_spellings_and_junk_is_never_picked(edf_file):
    labels = ["-", "EEG Fp1-Ref", "C3 Imp", "T3", "C3", "EMG Chin", "Left Eye-A2", "."]
    path = edf_file([(label, RAMP + i) for i, label in enumerate(labels)])
    raw = read_recording(path, ["c3", "T7", "FP1", "chin", "left eye-a2"])
    assert_allclose(microvolts(raw)[:, 200], [4, 3, 1, 5, 6])
    assert raw.get_channel_types() == ["eeg", "eeg", "eeg", "emg", "eog"]
    assert len(read_recording(path).ch_names) == 5


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        ("F1", r"ambiguous.*F1-0.*F1-1"),
        ("my lead", r"ambiguous.*My lead-0.*My lead-1"),
        ("O1", r"\['O1'\] are missing.*T3"),
        ("-", "missing"),
        (["T3", "T3"], "more than once"),
        ([], "list of names"),
        ([0], "list of names"),
    ],
)
def test_a_bad_pick_says_what_there_is(edf_file, channels, message):
    labels = ["F1", "F1", "T3", "-", "My lead", "My lead"]
    path = edf_file([(label, RAMP + i) for i, label in enumerate(labels)])
    with pytest.raises(ValueError, match=message):
        read_recording(path, channels)


def test_a_channel_stored_twice_with_the_same_samples_is_not_ambiguous(data_folder):
    path = data_folder / "chbmit_clips" / "edf" / "chb01_03_Seizure.edf"
    assert read_recording(path, ["T4-T6", "Fz-Cz"]).ch_names == ["T8-P8", "FZ-CZ"]


def test_a_device_with_impedances_gives_only_signals(data_folder):
    path = data_folder / "formats" / "edf" / "nox_a1_90ch.edf"
    assert read_recording(path, ["c3-a2", "C3"]).ch_names == ["C3-M2", "C3"]
    with pytest.warns(UserWarning, match="no unit"):
        assert len(read_recording(path).ch_names) == 89 - 26


def test_a_truncated_file_gives_its_whole_records(edf_file):
    path = edf_file({"C3": RAMP})
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.warns(UserWarning, match="3 of 4 data records"):
        assert_allclose(microvolts(read_recording(path))[0], RAMP[:300])
    with pytest.warns(UserWarning, match="4 of 99999999"):
        assert read_recording(edf_file({"C3": RAMP}, claimed=99999999)).n_times == 400


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"count": 9999}, "from 1 to 4096"),
        ({"count": 4000}, "ends inside its header"),
        ({"sizes": [99999999]}, "limits are"),
        ({"sizes": [900000]}, "no whole data record"),
        ({"seconds": 0}, "limits are"),
        ({"seconds": "1e99"}, "limits are"),
        ({"bytes": 256}, "size of its header"),
        ({"version": "PK"}, "no EDF or BDF header"),
        ({"onsets": [0, 1, 2, 10**11]}, "366 days"),
        ({"onsets": [0, 1, 2, 10**7]}, "gaps of"),
    ],
)
def test_a_header_that_claims_too_much_is_refused(edf_file, fields, message):
    with pytest.raises(ValueError, match=rf"file\.edf: .*{message}"):
        read_recording(edf_file({"C3": RAMP}, **fields))


def test_what_is_no_recording_is_refused(edf_file, text_file, tmp_path):
    with pytest.raises(FileNotFoundError):
        read_recording(tmp_path / "none.edf")
    with pytest.raises(ValueError, match="folder"):
        read_recording(tmp_path)
    with pytest.raises(ValueError, match="no signals"):
        read_recording(edf_file({}, records=1, length=0, notes=[(0, 30, "W")]))
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(ValueError, match="MNE cannot read"),
    ):
        read_recording(text_file("not a recording", "file.vhdr"))


def test_a_relative_path_survives_a_change_of_folder(edf_file, tmp_path, monkeypatch):
    (tmp_path / "other").mkdir()
    edf_file({"Cz": RAMP})
    edf_file({"Cz": -RAMP}, name="other/file.edf")
    monkeypatch.chdir(tmp_path)
    raw = read_recording("file.edf")
    monkeypatch.chdir("other")
    assert_allclose(microvolts(raw)[0], RAMP, atol=1e-9)
