"""Exports in the manner of other programs."""

from datetime import UTC, datetime

import numpy as np
import pytest

from skeeg.io import align_hypnogram, read_events, read_hypnogram, read_recording

from helpers import to_mne

NIGHT = ["W", "W", "N1", "N2", "N2", "N3", "R"]
CLOCKS = "23:58:30 23:59:00 23:59:30 00:00:00 00:00:30 00:01:00 00:01:30".split()
CODES = dict(
    zip((0, 1, 2, 3, 5, 11, 13, 14, 15, 12), 2 * [*NIGHT[1:4], *NIGHT[5:]], strict=True)
)


def table(row, head="", labels=NIGHT):
    return head + "".join(
        row.format(s=s, i=i, n=i + 1, t=30 * i, at=at, day=1 + i // 3 % 2 + i // 6)
        + "\n"
        for i, (s, at) in enumerate(zip(labels, CLOCKS, strict=True))
    )


EXPORTS = {
    "nsrr": table(
        "Stages|Stages,{s}|0,{t},30", "EventType,EventConcept,Start,Duration\n"
    ),
    "bids_value": table("{t}\t30\tscore\t{s}", "onset\tduration\ttrial_type\tvalue\n"),
    "natus": table("d{day} {at}\t\t{s}", "Time\tDuration\tTitle\n"),
    "position": table("{n},{s},R", "Epoch,Code,Position\n", "0012235"),
    "stale_date": table("31/01/2024 {at},30,{s}", "Time,Duration,Stage\n"),
    "stale_end": "Start,End,Stage\n31/01/2024 23:58:30,31/01/2024 23:59:30,W\n"
    "31/01/2024 23:59:30,31/01/2024 00:00:00,N1\n"
    "31/01/2024 00:00:00,31/01/2024 00:01:00,N2\n"
    "31/01/2024 00:01:00,31/01/2024 00:01:30,N3\n"
    "31/01/2024 00:01:30,31/01/2024 00:02:00,R\n",
    "two_times": table("{t},{at},{s}", "Elapsed Time,Clock Time,Stage\n"),
    "milliseconds": table("{at}:000,{s}", "Time,Stage\n"),
    "minutes": table("{at},0:30.0,{s}", "Time,Duration,Stage\n"),
    "brackets": table("{s}", "[Hypnogram]\n"),
    "pandas": table("{i},{s}", ",0\n"),
    "decimal_comma": table("{n};{s},0", "Epoche;Stadium\n", "0012235"),
    "two_digits": table("{s},{t}", labels=[11, 11, 13, 14, 14, 15, 12]),
    "footer": table("{n},{s}", "Epoch,Stage\n") + "\nTotal sleep time,10\n",
    "number_last": table("{at},{n},{s}"),
    "name_and_code": "1,W,0\n2,W,0\n3,N1,1\n4,N2,2\n5,N2,2\n6,N3,3\n7,R,5\n",
    "said_twice": "Wake (W)\nWach\nNon-REM 1\nSchlafstadium 2\nStage 2 (N2)\nN3\nR\n",
}


@pytest.mark.parametrize("name", EXPORTS)
def test_exports_give_the_same_night(text_file, name):
    stages = read_hypnogram(text_file(EXPORTS[name]), CODES)
    assert stages.to_dict() == dict(zip(range(0, 210, 30), NIGHT, strict=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Wake\t90\nN1\t150\nN2\t270\nN3\t360\nREM\t510\n", "starts or where it ends"),
        ("Stage,Count\nW,3\nN1,2\nN2,4\nN3,3\nR,2\n", "how long it lasts"),
        ("1,W,90\n2,N1,60\n3,N2,120\n4,N3,30\n5,R,30\n", "how long it lasts"),
        ("W\nStage 1 (N2)\n", "not a known sleep stage"),
        ("Time,Stage\n1/31/2024 23:55,W\n1/31/2024 23:55,W\n", "has no seconds"),
    ],
    ids=range(5),
)
def test_doubtful_exports_are_refused(text_file, text, message):
    with pytest.raises(ValueError, match=message):
        read_hypnogram(text_file(text))


@pytest.mark.parametrize("date", ["00.00.00", ""])
def test_the_time_of_day_aligns_where_dates_are_void(text_file, edf_file, date):
    file = edf_file(
        {"C3": range(10)}, records=10, length=30, date=date, time="23.58.00"
    )
    night = read_hypnogram(text_file(table("1899-12-30 {at},{s}")))
    assert align_hypnogram(night, read_recording(file)).tolist()[:8] == ["?", *NIGHT]


@pytest.fixture
def raw():
    raw = to_mne(np.zeros((1, 36_000)), 1, ["C3"])
    return raw.set_meas_date(datetime(2024, 1, 31, 23, tzinfo=UTC))


def test_events_sorted_by_type_stay_in_their_night(text_file, raw):
    path = text_file("Time,Duration,Event\n23:01:40,9,a\n05:00:00,1,a\n23:30:00,2,b\n")
    assert read_events(path, raw=raw)["onset"].tolist() == [100, 21_600, 1800]


def test_times_that_fit_both_as_clock_and_as_elapsed_are_named(text_file, raw):
    text = "{},duration\n00:01:40,10\n"
    with pytest.warns(UserWarning, match="taken for clock times"):
        assert read_events(text_file(text.format("start")), raw=raw).onset[0] == 3700
    assert read_events(text_file(text.format("clock time")), raw=raw).onset[0] == 3700
    assert read_events(text_file(text.format("elapsed")), raw=raw).onset[0] == 100


def test_a_unit_on_the_onset_alone_is_refused(text_file):
    with pytest.raises(ValueError, match="'duration' has no unit"):
        read_events(text_file("onset_ms,duration\n100000,500\n"))


def test_an_event_that_looks_like_a_comment_is_named(text_file):
    with pytest.warns(UserWarning, match="line 2: this row.*skipped as a comment"):
        events = read_events(text_file("label,onset,duration\n#1,5,2\nb,9,1\n"))
    assert events["onset"].tolist() == [9]
