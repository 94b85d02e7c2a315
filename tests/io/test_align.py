import numpy as np
import pandas as pd
import pytest

from skeeg.io import align_hypnogram, read_hypnogram, read_recording

from helpers import to_mne

STAGES = "W\nN1\nN2\nR\n"


@pytest.fixture
def recording(edf_file):
    def make(seconds, **fields):  # from 22:00:00 on 14 March 2021
        path = edf_file({"C3": np.zeros(2 * seconds)}, records=seconds, **fields)
        return read_recording(path)

    return make


@pytest.fixture
def scoring(text_file):
    return lambda text, **options: read_hypnogram(text_file(text), **options)


@pytest.mark.parametrize("date", ["", "14.03.2021 "])
def test_clocks_align_a_hypnogram_of_another_start(recording, scoring, date):
    hypnogram = scoring(f"{date}22:00:40,N1\n{date}22:01:10,N2\n")
    aligned = align_hypnogram(hypnogram, recording(135))
    assert aligned.to_dict() == {10: "?", 40: "N1", 70: "N2", 100: "?"}
    cropped = align_hypnogram(hypnogram, recording(135).crop(45, 110))
    assert cropped.to_dict() == {25: "N2"}


@pytest.mark.parametrize(
    ("time", "text", "expected"),
    [
        ("23.59.40", "00:00:10,W\n00:00:40,R\n", {0: "?", 30: "W", 60: "R"}),
        ("00.00.10", "23:59:40,W\n00:00:10,R\n", {0: "R", 30: "?", 60: "?"}),
    ],
)
def test_midnight_may_lie_between_the_starts(recording, scoring, time, text, expected):
    assert (
        align_hypnogram(scoring(text), recording(90, time=time)).to_dict() == expected
    )


def test_another_night_is_refused_unless_the_date_is_withheld(recording, scoring):
    hypnogram = scoring("2021-03-20 22:00:00,W\n2021-03-20 22:00:30,R\n")
    with pytest.raises(ValueError, match=r"60 s and the recording 90 s.*2021-03-14"):
        align_hypnogram(hypnogram, recording(90))
    assert align_hypnogram(hypnogram, recording(60, date="01.01.85")).tolist() == [
        "W",
        "R",
    ]


def test_a_time_of_day_does_not_place_a_night_among_several(edf_file, scoring):
    raw = read_recording(edf_file({"C3": np.zeros(72)}, records=72, length=3600))
    with pytest.raises(ValueError, match="more than one of its days"):
        align_hypnogram(scoring("23:00:00,W\n23:00:30,R\n"), raw)


@pytest.mark.parametrize(("seconds", "count"), [(120, 4), (149, 4), (95, 3)])
def test_a_last_partial_epoch_is_fine(recording, scoring, seconds, count):
    aligned = align_hypnogram(scoring(STAGES), recording(seconds))
    assert aligned.tolist() == STAGES.split()[:count]


@pytest.mark.parametrize("seconds", [60, 150, 600])
def test_another_length_without_a_clock_gives_both_durations(
    recording, scoring, seconds
):
    with pytest.raises(ValueError, match=f"120 s and the recording {seconds} s"):
        align_hypnogram(scoring(STAGES), recording(seconds))


def test_a_wrong_label_rate_gets_a_hint(recording, scoring):
    with pytest.raises(ValueError, match="epoch_length=20"):
        align_hypnogram(scoring(STAGES), recording(80))


def test_an_offset_places_it(recording, scoring):
    aligned = align_hypnogram(scoring(STAGES), recording(100), offset=-50)
    assert aligned.to_dict() == {10: "N2", 40: "R", 70: "?"}
    late = align_hypnogram(scoring("35,N1\n65,N2\n"), recording(130))
    assert late.to_dict() == {5: "?", 35: "N1", 65: "N2", 95: "?"}


def test_a_crop_keeps_the_scorers_grid(recording, scoring):
    hypnogram = scoring(STAGES)
    assert align_hypnogram(hypnogram, recording(120).crop(0, 60)).tolist() == [
        "W",
        "N1",
    ]
    other = to_mne(np.zeros((1, 240)), 2)
    for raw in (recording(120), other):
        aligned = align_hypnogram(hypnogram, raw.crop(20, 95))
        assert aligned.to_dict() == {10: "N1", 40: "N2"}


def test_a_series_of_ones_own_is_taken(recording):
    own = pd.Series(["W", "R", "R"], [0, 20, 60])
    assert align_hypnogram(own, recording(80)).tolist() == ["W", "R", "?", "R"]


@pytest.mark.parametrize(
    "hypnogram",
    [
        ["W", "R"],
        pd.Series(["W", "R"]),
        pd.Series(["W", "R"], [30, 0]),
        pd.Series(["W", "R", "R"], [0, 30, 70]),
        pd.Series([0, 4], [0, 30]),
        pd.Series([], pd.Index([], dtype=float), dtype=str),
    ],
)
def test_what_is_no_hypnogram_is_refused(recording, hypnogram):
    with pytest.raises(ValueError, match=r"^hypnogram"):
        align_hypnogram(hypnogram, recording(60), offset=0)
