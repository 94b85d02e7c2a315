"""The labels of a scoring file, with their times as the file gives them."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from skeeg._core import STAGES, Message, ignoring_warnings, quote, warn
from skeeg.io._faults import fault, suggest_epoch_length
from skeeg.io.hypnograms._bout_checks import (
    check_not_bouts,
    check_not_ends,
    lists_changes,
)
from skeeg.io.hypnograms._find_columns import chosen_column, stage_column, time_columns
from skeeg.io.hypnograms._stage_names import (
    Coding,
    described_coding,
    explain_unknown,
    implied_coding,
    is_code,
    is_event,
    key_of,
    looks_like_stage,
    named_stage,
    stage_of,
    stated_coding,
)
from skeeg.io.programs._bids import read_levels
from skeeg.io.programs._export import Request
from skeeg.io.programs._open_table import read_file, tabulate
from skeeg.io.recordings._edf_header import read_header
from skeeg.io.recordings._edf_notes import read_timeline
from skeeg.io.tables._decode_text import MAX_LINES, split_lines
from skeeg.io.tables._find_table import Row, Table, is_setting
from skeeg.io.tables._format_version import check_version
from skeeg.io.tables._parse_cell import (
    DAY,
    is_date,
    is_number,
    is_value,
    parse_clock,
    starts_like_a_time,
)
from skeeg.io.tables._time_columns import (
    Start,
    Times,
    read_seconds,
    read_times,
    time_of_day,
)

MAX_DAYS = 14
_MAX_TITLE_LINES, _N_SAMPLED = 300, 1000  # lines
_HEAD = 5000  # characters, which hold the title and the header

_STATED_LENGTH = re.compile(
    r"(?:(?:value|label|stage) (?:per|every)|\brate\W+(?=[\d.]+ ?s\b)"
    r"|epoch[ _]?(?:length|duration|size)|epochenl\w+|dur.e d.{1,5}poque)"
    r"(?: ?[\[(]s\w*[\])])?\W{0,5}(\d{1,4}(?:\.\d+)?)(?![\d.]| ?m)"
)
_STATED_START = re.compile(
    r"\W*(?:(?:recording )?start(?:[ _]?time|zeit)?|heure de d.but)\W+(\d.*?)[\s,;\"]*"
)


@dataclass(frozen=True)
class Scoring:
    """Labels in the file's order. A stage of None is a label that may be an event."""

    path: Path
    lines: list[int | None]
    labels: list[str]
    stages: list[str | None]
    times: Times
    counted: bool = False  # the times come from counting epochs

    def fault(self, row: int, problem: str) -> ValueError:
        """Return the error for a row, which names its line or else its time."""
        at = "" if self.lines[row] else f"at {self.times.onsets[row]:g} s, "
        return fault(self.path, self.lines[row], at + problem)


def read_edf_scoring(path: Path, coding: Coding) -> Scoring:
    """Read the annotations of an EDF+ file."""
    start, _, marks = read_timeline(read_header(path))
    marks = [mark for mark in marks if not _is_skipped(mark.text, coding)]
    # Beside named stages, bare numbers are triggers.
    has_names = any(named_stage(mark.text) in STAGES[1:4] for mark in marks)
    marks = [
        m
        for m in marks
        if stage_of(m.text, coding) or not (has_names and is_code(m.text))
    ]
    labels = [mark.text for mark in marks]
    coding = implied_coding(labels) | coding
    onsets, durations = np.array([mark[:2] for mark in marks]).reshape(-1, 2).T
    stages = [stage_of(label, coding) for label in labels]
    times = Times(onsets, durations, start)
    return Scoring(path, [None] * len(marks), labels, stages, times)


def read_table_scoring(request: Request, coding: Coding) -> Scoring:
    """Read a list or a table of stages: as text, a workbook or XML."""
    max_epochs = int(MAX_DAYS * DAY / (request.epoch_length or 1))
    return read_file(
        request,
        lambda table: _read_table(table, request, coding),
        check_text=lambda text: _refuse_long(text, request, coding, max_epochs),
        max_rows=min(max_epochs + _MAX_TITLE_LINES, MAX_LINES),
    )


def _refuse_long(text: str, request: Request, coding: Coding, max_epochs: int) -> None:
    """Refuse an overlong file from a sample of it, as parsing all would be slow."""
    n_lines = max(text.count("\n"), text.count("\r"))
    if not 50 * _N_SAMPLED < n_lines <= MAX_LINES:
        return
    # Sample lines in pairs, because every other line may be blank.
    starts = np.linspace(_HEAD, len(text), _N_SAMPLED // 2, endpoint=False).astype(int)
    pairs = [text[at : at + 2000].splitlines()[1:-1][:2] for at in starts]
    head, tail = text[:_HEAD].splitlines()[:-1], text[-500:].splitlines()[1:]
    try:
        sample = split_lines(request.path, "\n".join(chain(head, *pairs, tail)))
        with ignoring_warnings():
            found = _read_table(tabulate(sample, request), request, coding)
    except ValueError:  # Parsing the whole file will report the right line.
        return
    is_stage = np.array(
        [bool(s) or is_code(x) for s, x in zip(found.stages, found.labels, strict=True)]
    )
    count = (
        n_lines
        * is_stage[np.array(found.lines) > len(head)].sum()
        / len(sample[len(head) :])
    )
    span = np.ptp(found.times.onsets[is_stage]) if is_stage.any() else 0
    if count > 1.2 * max_epochs or span > MAX_DAYS * DAY:
        raise fault(
            request.path,
            min(max_epochs, n_lines),
            suggest_epoch_length(
                f"its stages, of {request.epoch_length:g} s each, would span over "
                f"{MAX_DAYS} days, the limit. If there is one a second, pass",
                1,
            ),
        )


def _read_table(table: Table, request: Request, coding: Coding) -> Scoring:
    path, epoch_length = request.path, request.epoch_length or 1
    check_version(table)
    if table.header is None:
        table = _without_title(table, coding)
    else:
        _check_header(table, table.header, coding)
    if not table.rows:
        raise fault(path, len(table.lines), "the file ends without any sleep stages.")
    _check_length(table, epoch_length)
    if request.column is None:
        column = stage_column(table, coding)
    else:
        column = chosen_column(table, request.column)
    levels = read_levels(path, table.names[column]) if table.names[column:] else {}
    coding = (table.coding or {}) | described_coding(levels) | coding
    layout, epoch_column = time_columns(table, column)
    rows = [row for row in table.rows if not _is_skipped(row.get(column), coding)]
    coding = (
        implied_coding(row.get(column) for row in rows)
        | stated_coding(note for _, note in table.notes)
        | coding
    )
    if layout is not None:
        rows = _without_footer(rows, layout.onset, column, coding)
        check_not_ends(table, rows, column, layout)
        times = read_times(table, rows, layout)
    else:
        if epoch_column is None:
            rows = _untimed_rows(table, column, coding)
        else:
            rows = _without_footer(rows, epoch_column, column, coding)
        check_not_bouts(table, rows, column, epoch_column)
        times = _count_epochs(table, rows, epoch_column, epoch_length)
        if epoch_column is not None and lists_changes(table, rows, column, times):
            times = times._replace(durations=np.full(len(rows), np.nan))
    labels = [row.get(column) for row in rows]
    return Scoring(
        path,
        [row.line for row in rows],
        labels,
        [stage_of(label, coding) for label in labels],
        times._replace(start=times.start or _stated_start(table)),
        counted=layout is None,
    )


def _check_length(table: Table, epoch_length: float) -> None:
    """Refuse a bare list that spans too long, before working through it."""
    max_epochs = int(MAX_DAYS * DAY / epoch_length)
    if len(table.rows) > max_epochs and table.rows[max_epochs].width == 1:
        raise fault(
            table.path,
            table.rows[max_epochs].line,
            suggest_epoch_length(
                f"{len(table.rows)} labels of {epoch_length:g} s span over "
                f"{MAX_DAYS} days, the limit. If there is one a second, pass",
                1,
            ),
        )


def _is_skipped(label: str, coding: Coding) -> bool:
    key = key_of(label)
    return coding[key] is None if key in coding else is_event(label)


def _check_header(table: Table, header: Row, coding: Coding) -> None:
    """Refuse a header that may itself be a row of stages, or has stages above it."""
    doubtful = table.title if header.width == 1 else []
    if not (table.having("stage") or table.having("label")):
        doubtful = [header]
    for row in doubtful:
        if not is_setting(row) and any(
            stage_of(cell, coding) in STAGES or is_code(cell) for cell in row.cells
        ):
            raise fault(
                table.path,
                row.line,
                f"this holds a stage, but line {header.line} names the columns. "
                "Correct or remove one of them.",
            )


def _cell_types(row: Row) -> tuple[bool, ...]:
    return tuple(is_value(cell) or is_date(cell) for cell in row.cells[: row.width])


def _without_title(table: Table, coding: Coding) -> Table:
    """Drop the title: all above the first row with the usual cell types or a stage."""
    rows = table.rows
    if rows and rows[0].cells == ["", "0"]:  # pandas' header for a nameless Series
        rows = rows[1:]
    type_counts = Counter(
        _cell_types(row) for row in rows[len(rows) // 3 :][-200:] if not is_setting(row)
    )
    usual = max(type_counts, key=type_counts.__getitem__, default=())

    def is_data(row: Row) -> bool:
        has_stage = any(
            cell and (stage_of(cell, coding) or looks_like_stage(cell))
            for cell in row.cells
            if len(usual) == 1 or not is_number(cell)
        )
        if is_setting(row) or row.width != len(usual):
            return False
        return has_stage or (any(usual) and _cell_types(row) == usual)

    first = next((i for i, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        label = rows[-1].get(rows[-1].width - 1) if rows else ""
        problem = explain_unknown(label) if rows else "there are only comments."
        raise fault(table.path, rows[-1].line if rows else 1, problem)
    # A damaged first row, taken for a title, would shift or shorten the night.
    titles = [row for row in rows[:first] if not is_setting(row)]
    if titles and titles[-1].line + 1 == rows[first].line:
        row, text = titles[-1], " ".join(titles[-1].cells).strip()
        repeated = sum(other.cells == row.cells for other in titles) > 1
        wordless = len(usual) == 1 and not re.search(r"\w{4}.*[ _]|[ _].*\w{4}", text)
        if (
            repeated
            or wordless
            or re.match(r"[+-]?\d", text)
            or named_stage(row.cells[-1] or "x")
        ):
            raise fault(
                table.path,
                row.line,
                Message(
                    "{text} is unlike the rows below. If it is a title, start it with "
                    "'#'; if it is a stage, correct it or name it in `mapping`.",
                    text=quote(text),
                ),
            )
        if len(usual) == 1:
            warn(f"{table.path}, line {row.line}: {quote(text)} is taken for a title.")
    return replace(table, title=rows[:first], rows=rows[first:])


def _without_footer(
    rows: list[Row], onset: int, stage: int, coding: Coding
) -> list[Row]:
    """Drop closing remarks, which have neither a time nor a stage."""
    end = len(rows)
    while end > 1:
        row = rows[end - 1]
        label = row.get(stage)
        if starts_like_a_time(row.get(onset)) or (label and stage_of(label, coding)):
            break
        end -= 1
    return rows[:end]


def _untimed_rows(table: Table, column: int, coding: Coding) -> list[Row]:
    """Return the rows of a list without times. A stray line shifts later epochs."""
    rows = [r for r in table.rows if coding.get(key_of(r.get(column)), "") is not None]
    for row in rows:
        if stage_of(row.get(column), coding) is None:
            raise fault(table.path, row.line, explain_unknown(row.get(column)))
        if table.header is None and row.width > table.rows[0].width:
            raise fault(table.path, row.line, "expected one stage on a line.")
    inside = range(table.rows[0].line, table.rows[-1].line)
    blank = [n for n in inside if not table.lines[n - 1].strip(' \t,;"')]
    if not blank or set(np.diff([row.line for row in table.rows])) == {2}:
        return rows
    problem = "a blank line among the stages may be an unscored epoch. Write '?' there"
    if len(blank) > 1:
        raise fault(table.path, blank[0], f"{problem}, or remove the line.")
    warn(f"{table.path}, line {blank[0]}: {problem} if so; it is skipped.")
    return rows


def _count_epochs(
    table: Table, rows: list[Row], numbers: int | None, epoch_length: float
) -> Times:
    """Time rows by position, or by epoch number (from 1, unless there is a 0)."""
    for line, note in table.notes:
        stated = _STATED_LENGTH.search(note.lower())
        if stated and float(stated[1]) not in (0, epoch_length):
            raise fault(
                table.path,
                line,
                suggest_epoch_length(
                    f"the file says that a label lasts {stated[1]} s, not "
                    f"{epoch_length:g} s. Pass",
                    stated[1],
                ),
            )
    epochs = np.arange(len(rows), dtype=float)
    durations = np.full(len(rows), epoch_length)
    if numbers is not None and rows:
        if (column := table.find("duration")) is not None:
            durations = read_seconds(table, rows, column)
        for i, row in enumerate(rows):
            if not re.fullmatch(r"[0-9]{1,9}", key := key_of(row.get(numbers))):
                problem = f"{quote(row.get(numbers))} is not the number of an epoch."
                raise fault(table.path, row.line, problem)
            epochs[i] = int(key)
        _check_numbers(table, rows, epochs)
        epochs -= min(epochs.min(), 1)
    return Times(epochs * epoch_length, durations, None)


def _check_numbers(table: Table, rows: list[Row], numbers: np.ndarray) -> None:
    step = np.gcd.reduce(np.diff(numbers).astype(np.int64))
    if len(numbers) > 2 and step >= 20:
        raise fault(
            table.path,
            rows[1].line,
            f"the epochs are numbered in steps of {step}. If these are seconds, name "
            "the column 'onset'.",
        )


def _stated_start(table: Table) -> Start:
    for _, note in table.notes:
        match = _STATED_START.fullmatch(note.lower()[:200])
        if match and (clock := parse_clock(match[1])) and clock.seconds:
            return time_of_day(clock.seconds)
    return None
