import csv
import os

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from skeeg.io import (
    from_annotations,
    read_events,
    read_recording,
    to_annotations,
    write_events,
)
from skeeg.io.tables._write_table import write_table

both_formats = pytest.mark.parametrize("name", ["events.csv", "events.tsv"])
AWKWARD = ["=1+1", "+x", "-x", "@x", "a\t1\tb", "<b>", "a,1;2;b", '"', "'=", "1", ""]
AWKWARD += ["n/a", " x ", "two\n# lines", "#1", "True", "仰卧", "'tis"]


@pytest.fixture
def spikes():
    return pd.DataFrame(
        {
            "onset": [0.1 + 0.2, 1234.125],
            "duration": [1 / 3, 0.0],
            "label": ["seizure", "spike"],
            "channel": ["C3", "1"],
            "amplitude": [-81.5, np.nan],
            "end": [1, 2],
            "kind": ["a", "b"],
            "sure": [True, False],
        }
    )


@pytest.fixture
def cropped(edf_file):
    signal = np.zeros(400)
    signal[250] = 999
    return read_recording(edf_file({"C3": signal})).crop(2)  # a spike at 0.5 s


@both_formats
def test_a_table_reads_back_the_same(tmp_path, spikes, name):
    write_events(spikes, tmp_path / name)
    assert_frame_equal(read_events(tmp_path / name), spikes, check_exact=True)


@pytest.mark.parametrize(("name", "label"), [("a.csv", "event"), ("a.TSV", "sz")])
def test_an_array_holds_onsets_and_offsets(tmp_path, name, label):
    write_events(np.array([[10, 12.5]]), tmp_path / name)
    assert read_events(tmp_path / name).to_numpy().tolist() == [[10, 2.5, label]]


@both_formats
def test_no_events_read_back_as_none(tmp_path, cropped, name):
    for raw in (None, cropped):
        write_events([], tmp_path / name, raw=raw, overwrite=True)
        assert read_events(tmp_path / name).shape == (0, 3)


def test_szcore_has_its_columns_and_its_words(tmp_path, cropped):
    head = "onset duration eventType confidence channels dateTime recordingDuration"
    write_events([], path := tmp_path / "a.tsv", raw=cropped)
    assert [line.split("\t") for line in path.read_text().splitlines()] == [
        head.split(),
        ["0.0", "4.0", "bckg", "n/a", "n/a", "2021-03-14 22:00:00", "4.0"],
    ]
    write_events([(0, 1)], path, label="seizure", overwrite=True)
    assert pd.read_csv(path, sep="\t")["eventType"].tolist() == ["sz"]


def test_the_szcore_sample_survives_a_rewrite(data_folder, tmp_path):
    source = data_folder / "formats" / "events" / "szcore_sample.tsv"
    write_events(read_events(source), tmp_path / "a.tsv")
    assert_frame_equal(
        *(pd.read_csv(p, sep="\t") for p in (source, tmp_path / "a.tsv"))
    )


def test_csv_carries_its_version_and_opens_in_pandas(tmp_path):
    write_events([(0, 1)], tmp_path / "a.csv")
    assert pd.read_csv(tmp_path / "a.csv")["skeeg_format"].tolist() == [1]


@both_formats
def test_text_stays_text(tmp_path, name):
    events = pd.DataFrame({"onset": 1.0, "duration": 2.0, "label": AWKWARD})
    events["=note"] = AWKWARD
    write_events(events, path := tmp_path / name)
    assert_frame_equal(read_events(path), events)
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file, delimiter="," if "csv" in name else "\t"))
    assert (len(rows), len({len(row) for row in rows})) == (len(AWKWARD) + 1, 1)
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)


@both_formats
@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(
        st.tuples(
            st.floats(-1e6, 1e6),
            st.floats(0, 1e6),
            st.text("ab1.,;:\t\n \"'=#|é", max_size=8),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_any_events_read_back_the_same(tmp_path, name, rows):
    events = pd.DataFrame(rows, columns=["onset", "duration", "label"])
    write_events(events, tmp_path / name, overwrite=True)
    assert_frame_equal(read_events(tmp_path / name), events, check_exact=True)


@both_formats
def test_events_of_a_cropped_recording_land_on_their_spikes(tmp_path, cropped, name):
    write_events([(0.5, 0.6)], path := tmp_path / name, raw=cropped)
    for raw in (read_recording(cropped.filenames[0]), cropped):
        onset = read_events(path, raw=raw)["onset"][0]
        assert round(onset * 100) == raw.get_data().argmax()


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("told", [True, False])
def test_annotations_land_on_their_spikes(cropped, dated, told):
    if not dated:
        cropped.set_meas_date(None)
    cropped.set_annotations(to_annotations([(0.5, 0.75)], cropped if told else None))
    events, _ = mne.events_from_annotations(cropped, verbose=False)
    assert events[0, 0] - cropped.first_samp == cropped.get_data().argmax()
    assert from_annotations(cropped).to_numpy().tolist() == [[0.5, 0.25, "event"]]


def test_annotations_keep_channels_and_further_columns(spikes, cropped):
    assert to_annotations(spikes[:1], cropped).ch_names.tolist() == [("C3",)]
    back = from_annotations(to_annotations(spikes))
    kept = spikes if hasattr(mne.Annotations, "extras") else spikes.iloc[:, :3]
    assert_frame_equal(back, kept)


def test_an_input_is_never_overwritten(tmp_path, text_file, cropped):
    source = text_file(text := "onset,duration\n1,2\n", "a.csv")
    with pytest.raises(ValueError, match="overwrite=True"):
        write_events([], source)
    os.link(source, tmp_path / "b.csv")
    os.link(cropped.filenames[0], tmp_path / "c.csv")
    for name in ("a.csv", "b.csv", "c.csv"):
        with pytest.raises(ValueError, match="is an input"):
            write_events(
                read_events(source), tmp_path / name, raw=cropped, overwrite=True
            )
    assert source.read_text() == text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, text_file):
    class Unprintable:
        def __str__(self):
            raise KeyboardInterrupt

    path = text_file("old", "a.csv")
    with pytest.raises(KeyboardInterrupt):
        write_table(pd.DataFrame({"a": [1, Unprintable()]}), path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@pytest.mark.parametrize(
    ("events", "name", "message"),
    [
        ([(1, 2)], "a.xlsx", "must end in"),
        ([(5, 2)], "a.csv", "not a duration"),
        (pd.DataFrame({"onset": [1]}), "a.csv", "needs the columns"),
        (pd.DataFrame({"onset": [1], "duration": [-1]}), "a.csv", "not negative"),
        (pd.DataFrame({"onset": 1, "offset": 2, "label": ["bckg"]}), "a.tsv", "bckg"),
        (pd.DataFrame({"onset": 1, "offset": 2, "label": ["a\0"]}), "a.csv", "control"),
        (
            pd.DataFrame({"onset": 1, "offset": 2, "recording": [1, 2]}),
            "a.tsv",
            "2 rec",
        ),
    ],
)
def test_bad_events_write_nothing(tmp_path, events, name, message):
    with pytest.raises(ValueError, match=message):
        write_events(events, tmp_path / name)
    assert list(tmp_path.iterdir()) == []
