import numpy as np
import pandas as pd
import pytest

from skeeg.io import read_events, read_recording

from helpers import event_rows

SUMMARY = """File Name: a_01.edf
Number of Seizures in File: 0

File Name: a_02.edf
Number of Seizures in File: 2
Seizure 1 Start Time: 10 seconds
Seizure 1 End Time:  20 seconds
Seizure 2 Start Time: 50 seconds
Seizure 2 End Time: 55 seconds
"""
SIENA = """Seizure n 1
File name: PNO6-1.edf
Registration start time: 22.00.00
Registration end time: 03.00.00
Seizure start time: {}
Seizure end time: 00:00.30
"""


def test_bids_and_szcore_samples(data_folder):
    folder = data_folder / "formats" / "events"
    bids = read_events(folder / "sub-chb01_task-rest_run-15_events.tsv")
    assert event_rows(bids) == [[1732, 40, "seizure"]]
    szcore = read_events(folder / "szcore_sample.tsv")
    assert event_rows(szcore)[::2] == [[36.89, 200.32, "sz"], [1023.45, 24.14, "sz"]]
    np.testing.assert_array_equal(szcore["confidence"], [1, np.nan, 0])


def test_chbmit_has_198_seizures_in_141_files(data_folder):
    folder = data_folder / "chbmit_annotations"
    events = pd.concat(map(read_events, folder.glob("*/*-summary.txt")))
    assert (len(events), events["recording"].nunique()) == (198, 141)


def test_siena_samples_and_their_typo(data_folder):
    folder = data_folder / "formats" / "events"
    first = read_events(folder / "Seizures-list-PN00.txt", recording="PN00-1.edf")
    assert event_rows(first) == [[1143, 70, "seizure"]]
    with pytest.warns(UserWarning, match=r"line 58: .* after the 2489 s of PN00-3"):
        assert len(read_events(folder / "Seizures-list-PN00.txt")) == 5
    assert read_events(folder / "Seizures-list-PN16.txt")["onset"].tolist() == [
        7184,
        8574,
    ]


def test_edf_annotations_count_from_the_first_sample(data_folder):
    folder = data_folder / "formats" / "edf"
    spike = read_events(folder / "subsecond_starttime.edf").iloc[0]
    assert spike.tolist() == [pytest.approx(2.3457031 - 0.3945312), 0, "XLSpike"]
    assert event_rows(read_events(folder / "MB0400FU.EDF"))[1] == [1.14, 0, "A1+A2 OFF"]
    assert event_rows(read_events(folder / "test_utf8_annotations.edf"))[1] == [
        2,
        0.5,
        "仰卧",
    ]


def test_a_separate_file_of_annotations_is_placed_by_its_clock(edf_file):
    raw = read_recording(edf_file({"C3": np.zeros(400)}, length=30))
    notes = {"records": 1, "length": 0, "notes": [(5, 2, "x@@")], "name": "notes.edf"}
    assert (
        event_rows(read_events(edf_file({}, time="22.01.00", **notes), raw=raw))[0][0]
        == 65
    )
    with pytest.raises(ValueError, match="none of its events"):
        read_events(edf_file({}, date="15.03.21", **notes), raw=raw)


def test_one_recording_is_chosen_by_name_or_by_its_raw(text_file, edf_file):
    path = text_file(SUMMARY)
    assert read_events(path, recording="a_01").empty
    assert len(read_events(path, recording="data/A_02.edf")) == 2
    raw = read_recording(edf_file({"C3": np.zeros(400)}, length=25, name="a_02.edf"))
    assert read_events(path, raw=raw.crop(30))["onset"].tolist() == [-20, 20]
    with pytest.raises(ValueError, match=r"does not list 'a_03'.*a_01\.edf"):
        read_events(path, recording="a_03")


@pytest.mark.parametrize("time", ["23.59.50", "2 3.59.50", "23.59.50 (CLINICAL ONSET)"])
def test_siena_times_cross_midnight_in_any_spelling(text_file, time):
    events = read_events(text_file(SIENA.format(time)), recording="PN06-1.edf")
    assert event_rows(events) == [[7190, 40, "seizure"]]


def test_of_two_onsets_the_electric_one_is_taken_with_a_warning(text_file):
    both = "23.59.40 (CLINICAL ONSET); 23.59.50 (ELECTRIC ONSET)"
    with pytest.warns(UserWarning, match=r"line 5: .*23\.59\.50 is used"):
        assert read_events(text_file(SIENA.format(both)))["onset"].tolist() == [7190]


def test_the_headers_start_prevails_over_the_lists(text_file, edf_file):
    path = edf_file({"C3": np.zeros(4)}, time="23.00.00", name="PN06-1.edf")
    with pytest.warns(UserWarning, match="header's is used"):
        events = read_events(
            text_file(SIENA.format("23.59.50")), raw=read_recording(path)
        )
    assert events["onset"].tolist() == [3590]


LAYOUTS = [
    "onset,duration,label\n1200.5,2,spike\n",
    "Label\tStop\tStart\nspike\t1202.5\t1200.5\n",
    "Report\nPatient: X\n\nBeginn [s];Ende [s];Ereignis\n1.200,5;1.202,5;spike\n;;\n",
    'onset,offset,type\n"1,200.5","1,202.5",spike\n',
    "start_ms,duration_ms,description\n1200500,2000,spike\n",
    "onset,duration,event\nms,s,\n1200500,2,spike\n",
    "onset (s from start),duration,event\n1200.5,2 s,spike\n",
    "# v = 1\nchannel,start_time,stop_time,label\nTERM,1200.5,1202.5,spike\n",
    "Elapsed time,Duration,Annotation\n00:20:00.5,00:00:02,spike\n",
    "onset duration trial_type\n1.2005e3 2 spike\n",
    "onset,duration,description\n1970-01-01 00:20:00.500,2.0,spike\n",
    "class\tinstance\tstart\tstop\nspike\t.\t0+00:20:00.5\t+2\n",
    "onset\tduration\toffset\ttrial_type\n1200.5\t2\t0\tspike\n",
    "Patient: X\n\n1200.5 1202.5 spike\n",
    "1;1200,5;1202,5;spike\n",
    "onset\tduration\teventType\n0\t1200.5\tbckg\n1200.5\t2\tspike\n",
]


@pytest.mark.parametrize("text", LAYOUTS, ids=range(len(LAYOUTS)))
def test_layouts_give_the_same_event(text_file, text):
    assert event_rows(read_events(text_file(text))) == [[1200.5, 2, "spike"]]


def test_a_mark_may_lack_a_duration_and_a_label(text_file):
    assert event_rows(read_events(text_file("onset\tduration\n3\tn/a\n"))) == [
        [3, 0, "event"]
    ]


def test_clock_times_count_from_the_recordings_first_sample(text_file, edf_file):
    raw = read_recording(edf_file({"C3": np.zeros(400)}, length=3600)).crop(3600)
    path = text_file("start,end\n23:59:50,00:00:20\n00:10:00,00:10:01\n")
    assert event_rows(read_events(path, raw=raw)) == [
        [3590, 30, "event"],
        [4200, 1, "event"],
    ]


def test_labels_are_kept_or_the_code_page_is_refused(text_file):
    text = "onset,duration,label\n1,2,{}\n"
    western = text_file(text.format("crise généralisée"), encoding="cp1252")
    assert read_events(western)["label"].tolist() == ["crise généralisée"]
    with pytest.raises(ValueError, match=r"line 2: .*UTF-8"):
        read_events(text_file(text.format("приступ"), encoding="cp1251"))


REFUSED = [
    ("10,20,spike\n", 1, "could be either"),
    ("onset,label\n10,spike\n", 1, "'duration' or 'end'"),
    ("start,begin,end\n1,2,3\n", 1, "both 'start' and 'begin'"),
    ("latency,duration\n2560,0\n", 1, "may be in samples"),
    ("onset,end\n1,2\n5,4\n", 3, "ends before it starts"),
    ("onset,duration\n1,2\nn/a,4\n", 3, "onset is missing"),
    ("onset,duration\n1,2\n#REF!,4\n", 3, "not a time"),
    ("onset,duration\n1,2\n1e300,4\n", 3, "at most"),
    ("onset,duration\n1,2\n3", 3, "too few cells"),
    ("onset;duration\n1,234;2\n", 2, "decimals or thousands"),
    ("onset\tduration\n12,345\t2.5\n", 2, "decimals or thousands"),
    ("start,end,duration\n0,120,2\n", 2, "give its unit"),
    ("start,end\n22:10:00,22:11:00\n", 2, "clock times"),
    ("onset,duration,skeeg_format\n1,2,2\n", 2, "Upgrade skeeg"),
    (SUMMARY.replace("File: 2", "File: 3"), 5, "but 2 are listed"),
    (SUMMARY.replace("55 sec", "5 sec"), 9, "does not end after"),
    (SUMMARY.replace("Name: a_02", "Nme: a_02"), 4, "no known entry"),
    (SUMMARY.rpartition("Seizure 2 End")[0], 8, "no end time"),
    (SIENA.format("23.5x.50"), 5, "not a time"),
]


@pytest.mark.parametrize(("text", "line", "message"), REFUSED, ids=range(len(REFUSED)))
def test_doubt_is_refused_with_file_line_and_cause(text_file, text, line, message):
    with pytest.raises(ValueError, match=rf"file\.txt, line {line}: .*{message}"):
        read_events(text_file(text))
