"""The exports of single programs, workbooks, and the limits of all formats."""

import json
import zipfile
from datetime import datetime, time, timedelta

import numpy as np
import pytest

from skeeg.io import read_events, read_hypnogram, read_recording
from skeeg.io.recordings import _edf_notes
from skeeg.io.tables import _find_table

from helpers import event_rows

FOUR = ["W", "W", "N1", "R"]


@pytest.fixture
def raw(edf_file):
    """Return four hours from 22:00 on 14 March 2021."""
    return read_recording(edf_file({"C3": np.zeros(400)}, length=3600))


@pytest.mark.parametrize("program", ["profusion", "nsrr", "alice"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_xml_gives_stages_and_events(text_file, xml, program, encoding, raw):
    head = '<?xml version="1.0" encoding="UTF-8"?>\r\n<!-- é -->'
    path = text_file(head + xml[program], encoding=encoding)
    assert read_hypnogram(path).to_dict() == dict(
        zip([0, 30, 60, 90], FOUR, strict=True)
    )
    assert event_rows(read_events(path))[0] == [70.5, 4, "Arousal"]
    assert event_rows(read_events(path, raw=raw.crop(36)))[0][0] == 34.5


def test_profusions_codes_and_epochs_are_its_own(text_file, xml):
    other = xml["profusion"].replace(">1<", ">4<").replace(">5<", ">9<")
    assert read_hypnogram(text_file(other)).tolist() == ["W", "W", "N3", "?"]
    with pytest.raises(ValueError, match="stage 7 is a number"):
        read_hypnogram(text_file(other.replace(">9<", ">7<")))
    with pytest.raises(ValueError, match="Pass epoch_length=20"):
        read_hypnogram(text_file(other.replace(">30<", ">20<")))


def test_alice_prefers_a_persons_stages(text_file, xml):
    path = text_file(xml["alice"])
    assert read_hypnogram(path, column="MachineStaging").tolist() == ["N3"] * 4
    with pytest.warns(UserWarning, match="the program's are read"):
        stages = read_hypnogram(text_file(xml["alice"].replace("UserStaging", "Old")))
    assert stages.attrs["start"] == "2021-03-14T22:00:00"


@pytest.mark.parametrize("day", ["", "14.03.2021 "])
def test_dominos_ranges_cross_midnight(text_file, raw, day):
    head = "Signal ID: FlowD\\flow\nUnit: s\nSignal Type: Impuls\n\n"
    path = text_file(f"{head}{day}23:59:50,500-00:00:06,000; 16;Hypopnea; N2\n")
    assert event_rows(read_events(path, raw=raw)) == [[7190.5, 15.5, "Hypopnea"]]
    assert read_events(text_file(head), raw=raw).empty


def test_luna_needs_no_header_and_reads_on_to_the_next_row(text_file):
    path = text_file("# W\nW\t0\t...\nN1\t60\t+30\nR\te:4\te:4\n", "night.annot")
    assert read_hypnogram(path).tolist() == FOUR
    assert read_events(path)["duration"].tolist() == [60, 30, 30]


def test_a_list_with_no_header_is_read_where_its_numbers_tell(text_file):
    ends = text_file("120\t150\tFIA\tNone\n900\tNone\tFIA\tleft\n")
    assert event_rows(read_events(ends)) == [[120, 30, "FIA"], [900, 0, "FIA"]]
    tse = text_file("version = tse_v1.0.0\n\n0.0 36.5 bckg 1.0\n36.5 237.0 seiz 1.0\n")
    assert event_rows(read_events(tse))[1] == [36.5, 200.5, "seiz"]
    with pytest.warns(UserWarning, match="taken for a duration"):
        assert event_rows(read_events(text_file("120,30\n900,60\n")))[1] == [
            900,
            60,
            "event",
        ]


def test_numbered_changes_of_stage_hold_until_the_next(text_file):
    path = text_file("epoch,stage\n1,W\n3,N1\n4,N2\n8,N3\n9,R\n")
    with pytest.warns(UserWarning, match="hold until the next"):
        assert "".join(read_hypnogram(path).str[-1]) == "WW122223R"


def test_a_time_after_its_stage_may_be_an_end(text_file):
    with pytest.warns(UserWarning, match="starts or where it ends"):
        read_hypnogram(text_file("Stage,Time\nWake,60\nN1,90\nN2,150\n"))


def test_day_numbers_of_events_are_told_from_seconds(text_file, raw):
    ends = text_file("start,end\n44269.958333333,44269.959027778\n")
    assert event_rows(read_events(ends, raw=raw)) == [[3600, 60, "event"]]
    with pytest.warns(UserWarning, match="may be a spreadsheet's day numbers"):
        events = read_events(text_file("onset,duration\n44269.958333333,60\n"))
    assert events["onset"][0] == pytest.approx(44269.96)


class TestScorers:
    TABLE = (
        "onset\tduration\toffset\tstage_a\tstage_b\n0\t30\t0\t0\t0\n30\t30\t0\t4\t8\n"
    )

    def test_the_user_chooses_among_them(self, text_file):
        path = text_file(self.TABLE)
        with pytest.raises(ValueError, match="as with column='stage_a'"):
            read_hypnogram(path, "yasa")
        for column in ("Stage A", 3):
            assert read_hypnogram(path, "yasa", column=column).tolist() == ["W", "R"]
        with pytest.raises(ValueError, match=r"its columns.*stage_b"):
            read_hypnogram(path, column="c")
        bare = text_file("0,0\n0,1\n2,1\n2,2\n")
        assert read_hypnogram(bare, "rk", column=1).tolist() == ["W", "N1", "N1", "N2"]

    @pytest.mark.parametrize("name", ["sub-1/eeg/sub-1_task-a_events", "task-a_events"])
    def test_a_sidecar_gives_the_coding(self, text_file, tmp_path, name):
        (tmp_path / "sub-1" / "eeg").mkdir(parents=True)
        path = text_file(self.TABLE, "sub-1/eeg/sub-1_task-a_events.tsv")
        levels = {"0": "Wake", "4": {"Description": "Rapid eye movement (REM) sleep"}}
        levels["8"] = "PSG disconnection"
        sidecar = dict.fromkeys(["stage_a", "stage_b"], {"Levels": levels})  # noqa: RUF024
        text_file("{}", "dataset_description.json")
        text_file("{", "task-b_events.json")
        text_file(json.dumps(sidecar), f"{name}.json")
        assert read_hypnogram(path, column="stage_a").tolist() == ["W", "R"]
        assert read_hypnogram(path, column="stage_b").tolist() == ["W", "?"]
        assert read_hypnogram(path, "rk", column="stage_a").tolist() == ["W", "N3"]


class TestWorkbooks:
    @pytest.mark.parametrize(
        "spell",
        [
            lambda at: at,
            lambda at: at.time(),
            lambda at: f"{at:%H:%M:%S}",
            lambda at: (at - datetime(1899, 12, 30)) / timedelta(days=1),
        ],
    )
    def test_times_in_any_cell_give_the_same_night(self, workbook, spell):
        first = datetime(2021, 3, 14, 23, 59)
        rows = [
            [spell(first + timedelta(seconds=30 * i)), s] for i, s in enumerate(FOUR)
        ]
        stages = read_hypnogram(workbook([["Night 1"], [], ["Time", "Stage"], *rows]))
        assert stages.tolist() == FOUR
        assert stages.attrs["start"].endswith("23:59:00")

    def test_events_have_dates_times_and_durations_apart(self, workbook, raw):
        row = [
            datetime(2021, 3, 14).date(),
            time(23),
            timedelta(seconds=90.5),
            "crise\né",
        ]
        path = workbook([["Date", "Start", "Duration", "Label"], row])
        assert event_rows(read_events(path, raw=raw)) == [[3600, 90.5, "crise é"]]

    def test_an_empty_last_cell_is_an_unscored_epoch(self, workbook):
        path = workbook([["epoch", "stage"], [1, "W"], [2], [3, "R"]])
        assert read_hypnogram(path).tolist() == ["W", "?", "R"]

    def test_the_one_sheet_with_stages_is_named(self, workbook):
        stages, notes = [["stage"], ["W"], ["R"]], [["Patient"], ["slept well"]]
        with pytest.warns(UserWarning, match="'sheet 1' is read"):
            assert read_hypnogram(workbook(notes, stages)).tolist() == ["W", "R"]
        with pytest.raises(ValueError, match="Save one alone"):
            read_hypnogram(workbook(stages, stages))

    @pytest.mark.parametrize(
        ("rows", "message"),
        [
            ([["stage"], ["W"], ["N7"]], "line 3: 'N7' is not a known"),
            ([["epoch", "stage"], [1, "W"], [2, "=B2"]], "formulas without"),
            ([], "empty"),
        ],
    )
    def test_a_fault_is_named(self, workbook, rows, message):
        with pytest.raises(ValueError, match=message):
            read_hypnogram(workbook(rows))


class TestEncodings:
    TEXT = "onset,duration,label\n1,2,{}\n"

    @pytest.mark.parametrize(
        ("label", "encoding"),
        [
            ("crise généralisée", "cp850"),
            ("généralisée", "mac_roman"),
            ("très", "cp1252"),
        ],
    )
    def test_a_guess_is_right_or_at_least_said(self, text_file, label, encoding):
        path = text_file(self.TEXT.format(label), encoding=encoding)
        with pytest.warns(UserWarning, match="line 2: .* are a guess"):
            assert read_events(path)["label"][0] == label

    def test_central_european_letters_do_not_pass_in_silence(self, text_file):
        with pytest.warns(UserWarning, match="are a guess"):
            read_events(text_file(self.TEXT.format("křeče"), encoding="cp1250"))


class TestLimits:
    """A refusal comes before the work. That is counted here; benchmarks time it."""

    @pytest.mark.parametrize("row", ["{i},W", "{t}\t30\tN2", "{t},{t},x,R"])
    def test_a_long_table_is_refused_from_a_sample(self, text_file, monkeypatch, row):
        sizes, split = [], _find_table._split
        monkeypatch.setattr(
            _find_table, "_split", lambda a, b: sizes.append(len(a)) or split(a, b)
        )
        text = "\n".join(row.format(i=i, t=30 * i) for i in range(60_000))
        with pytest.raises(ValueError, match="14 days"):
            read_hypnogram(text_file(text))
        assert max(sizes) < 3000

    def test_every_kind_of_line_end_counts(self, text_file):
        with pytest.raises(ValueError, match="1,000,000 lines"):
            read_events(text_file(b"W\rW\n" * 500_001))

    @pytest.mark.parametrize("read", [read_recording, read_events, read_hypnogram])
    @pytest.mark.parametrize(
        "fields", [{"length": 86_400, "kind": "EDF+C"}, {"onsets": [*range(366), 4e7]}]
    )
    def test_a_long_edf_is_refused_unread(self, edf_file, monkeypatch, read, fields):
        path = edf_file({"C3": range(367)}, records=367, notes=[(0, 30, "W")], **fields)
        records, read_record = [], _edf_notes._read_record
        monkeypatch.setattr(
            _edf_notes, "_read_record", lambda *a: records.append(1) or read_record(*a)
        )
        with pytest.raises(ValueError, match="366 days"):
            read(path)
        assert len(records) <= 2

    def test_xml_and_workbooks_have_the_limits_of_text(self, text_file, tmp_path):
        with pytest.raises(ValueError, match="1,000,000 elements"):
            read_events(text_file("<a>" + "<b/>" * 1_000_000))
        with pytest.raises(ValueError, match="over 40,620 stages"):
            read_hypnogram(text_file("<a>" + "<SleepStage>0</SleepStage>" * 41_000))
        for content, message in (
            (b" " * 2**25 + b" ", "over 32 MB"),
            (b"<row><c><v>1</v></c></row>" * 41_000, "over 40,620 rows"),
        ):
            with zipfile.ZipFile(
                tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED
            ) as file:
                file.writestr("xl/worksheets/sheet1.xml", content)
            with pytest.raises(ValueError, match=message):
                read_hypnogram(tmp_path / "a.xlsx")
