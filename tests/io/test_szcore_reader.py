"""What write_events writes, as SzCORE's own reader takes it."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from skeeg.io import read_events, write_events

from helpers import szcore_module, to_mne

TYPES = {
    **dict.fromkeys(["SZ", "Seizure", "seiz", " sz ", "sz_other", "sz_", "GTC"], "sz"),
    **dict.fromkeys(["tnsz", "cnsz", "tcsz", "atsz", "mysz", "gtcs"], "sz"),
    **dict.fromkeys(["fnsz", "FUA", "sz_foc_ua", "sz_foc_left"], "sz_foc"),
    **dict.fromkeys(["spsz", "FA", "sz-foc-a"], "sz_foc_a"),
    **dict.fromkeys(["CPSZ", "FIA"], "sz_foc_ia"),
    **dict.fromkeys(["FBTC", "F-BTC"], "sz_foc_f2b"),
    "gnsz": "sz_gen",
    "absz": "sz_gen_nm",
    "SZ_GEN_M_TONICCLONIC": "sz_gen_m_tonicClonic",
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a_events.tsv"


def load(path):
    return szcore_module("epilepsy2bids.annotations").Annotations.loadTsv(path)


def labelled(labels):
    onsets = 2.0 * np.arange(len(labels))
    return pd.DataFrame({"onset": onsets, "duration": 1.0, "label": list(labels)})


def test_a_seizures_label_becomes_its_type_and_reads_back_the_same(path):
    write_events(events := labelled(TYPES), path, recording_duration=100)
    assert pd.read_csv(path, sep="\t")["eventType"].tolist() == list(TYPES.values())
    assert_frame_equal(read_events(path), events)
    assert load(path).getMask(1).sum() == len(TYPES)


def test_each_of_their_types_stays_as_it_is(path):
    types = list(szcore_module("epilepsy2bids.annotations").SeizureType.__members__)
    write_events(labelled(types), path)
    assert [event["eventType"].value for event in load(path).events] == types
    assert "label" not in pd.read_csv(path, sep="\t")


def test_no_mixture_of_their_words_gives_a_type_that_they_lack(path):
    types = szcore_module("epilepsy2bids.annotations").SeizureType.__members__
    parents = {name.rpartition("_")[0] or name for name in types}
    words = {name.rpartition("_")[2] for name in types} | {"ua"}
    write_events(labelled([f"{a}_{b}" for a in parents for b in words]), path)
    assert set(pd.read_csv(path, sep="\t")["eventType"]) == set(types)


def test_other_events_keep_their_labels_as_types(path):
    write_events(labelled(["spike-wave", "Spike"]), path)
    assert path.read_text().splitlines()[1:] == [
        "0.0\t1.0\tspike-wave\tn/a\tn/a\tn/a\tn/a",
        "2.0\t1.0\tSpike\tn/a\tn/a\tn/a\tn/a",
    ]


@pytest.mark.parametrize(
    "channels", [["F7-T7,T7-P7", "C3-P3", ""], [["F7-T7", "T7-P7"], ("C3-P3",), []]]
)
def test_confidence_channels_and_side_arrive_intact(path, channels):
    extra = {"confidence": [0.875, 1e-5, 1.0], "side": ["left", "right", "both"]}
    write_events(labelled(["sz"] * 3).assign(channels=channels, **extra), path)
    theirs = pd.DataFrame(load(path).events)
    assert theirs["channels"].tolist() == [["F7-T7", "T7-P7"], ["C3-P3"], "n/a"]
    assert theirs["confidence"].tolist() == extra["confidence"]
    ours = read_events(path)
    assert ours[list(extra)].to_dict("list") == extra
    assert ours["channel"][:2].tolist() == ["F7-T7,T7-P7", "C3-P3"]


def test_an_empty_table_with_further_columns_is_background(path):
    events = labelled(["sz"]).assign(confidence=0.5, channels="C3", side="left")
    write_events(events[:0], path, recording_duration=60)
    assert load(path).getMask(1).tolist() == [0] * 60


@pytest.mark.parametrize(
    ("n_times", "sfreq", "n_seconds"),
    [(2560, 256, 10), (2600, 256, 10), (4097, 173.61, 23)],
)
def test_an_event_may_end_at_the_last_sample(path, n_times, sfreq, n_seconds):
    raw = to_mne(np.zeros((1, n_times)), sfreq)
    write_events([(2.5, n_times / sfreq)], path, raw=raw)
    assert load(path).getMask(1).tolist() == [0, 0] + [1] * (n_seconds - 2)


def test_rounding_does_not_cost_a_recording_its_last_second(path):
    write_events([], path, recording_duration=np.nextafter(60, 0))
    assert len(load(path).getMask(1)) == 60


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("2021-03-14T22:00:00.5", datetime(2021, 3, 14, 22)),
        ("22:00:00", "n/a"),
        (None, "n/a"),
    ],
)
def test_the_start_is_a_date_and_time_or_is_missing(path, start, expected):
    events = labelled(["sz"])
    events.attrs["start"] = start
    write_events(events, path)
    assert load(path).events[0]["dateTime"] == expected


def test_an_unknown_duration_is_not_made_up(path):
    write_events([(1, 2)], path)
    assert np.isnan(load(path).events[0]["recordingDuration"])
    assert load(path).getEvents() == [(1, 2)]


def test_a_duration_must_be_seconds(path):
    with pytest.raises(ValueError, match="recording_duration"):
        write_events([], path, recording_duration=-1)
