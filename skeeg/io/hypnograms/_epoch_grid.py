"""Laying scored stages on a grid of epochs."""

import math

import numpy as np

from skeeg._core import STAGES, UNSCORED, Message, quote, warn
from skeeg.io._faults import fault, suggest_epoch_length
from skeeg.io.hypnograms._stage_names import explain_unknown, key_of, looks_like_stage
from skeeg.io.hypnograms._timed_labels import MAX_DAYS, Scoring
from skeeg.io.recordings._edf_header import is_edf
from skeeg.io.tables._parse_cell import DAY

MAX_EPOCHS = 2 * 10**6
_TOLERANCE = 0.1  # A time may miss the grid by this fraction of an epoch.


def to_epochs(scoring: Scoring, length: float) -> tuple[float, np.ndarray]:
    """Return the onset of the first epoch in seconds, and one stage an epoch."""
    rows = _staged_rows(scoring)
    if scoring.counted:
        _check_label_rate(scoring, length)
    _check_span(scoring, rows, length)
    origin = _find_origin(scoring, rows, length)
    starts = (scoring.times.onsets - origin) / length
    spans = scoring.times.durations / length
    spans[spans == 0] = np.nan  # EDF+ and BIDS write 0 for "no duration".
    # "Movement" and "Artifact" are also events, which need not lie on the grid.
    on_grid = _is_whole(starts) & (np.isnan(spans) | (_is_whole(spans) & (spans > 0.5)))
    rows = rows[[on_grid[i] or scoring.stages[i] != UNSCORED for i in rows]]
    if not len(rows):
        raise _off_grid_error(scoring, _staged_rows(scoring), 0, length)
    onsets_only = np.isnan(spans[rows]).all()
    if onsets_only and scoring.lines[0] and (is_unsorted := np.diff(rows) < 0).any():
        raise scoring.fault(
            rows[is_unsorted.argmax() + 1],
            "the onsets are out of order. Sort the rows; if these numbers are "
            "durations, add a column 'onset'.",
        )
    staged_epochs = set(np.rint(starts[rows]))
    # An unknown label on an epoch that has no stage may itself be a stage.
    unknown = [
        i
        for i in np.flatnonzero(on_grid).tolist()
        if scoring.stages[i] is None and round(starts[i]) not in staged_epochs
    ]
    if onsets_only and unknown:
        raise scoring.fault(unknown[0], explain_unknown(scoring.labels[unknown[0]]))
    step = _regular_step(scoring, rows, length) if onsets_only else None
    ends = starts[rows] + spans[rows]
    until_next = np.r_[starts[rows][1:], starts[rows[-1]] + 1]
    ends = np.where(np.isnan(ends), starts[rows] + step if step else until_next, ends)
    labels = [scoring.labels[i] for i in rows[-2:]]
    if (
        onsets_only
        and len(rows) > 3
        and not on_grid[rows[-1]]
        and labels[0] == labels[1]
    ):
        rows, ends = rows[:-1], ends[:-1]  # a last row that only marks the end

    # Only the first stage may start, and the last end, within an epoch.
    off_grid = ~_is_whole(starts[rows]) & (np.arange(len(rows)) > 0)
    off_grid[:-1] |= ~_is_whole(ends[:-1])
    if off_grid.any():
        raise _off_grid_error(scoring, rows, int(off_grid.argmax()), length)
    firsts = np.ceil(starts[rows] - _TOLERANCE).astype(np.int64)
    lasts = np.ceil(ends - _TOLERANCE).astype(np.int64)
    lasts[-1] = max(lasts[-1], firsts[-1] + 1)
    stages = _fill_epochs(scoring, rows, firsts - firsts[0], lasts - firsts[0])
    for i in unknown:
        epoch = round(starts[i]) - firsts[0]
        if not (0 <= epoch < len(stages) and stages[epoch]):
            raise scoring.fault(i, explain_unknown(scoring.labels[i]))
    if (gaps := stages == "").any() and (onsets_only or scoring.counted):
        after = rows[firsts.searchsorted(gaps.argmax() + firsts[0])]
        problem = f"{gaps.sum()} epochs have no row, the first before this one."
        warn(f"{scoring.fault(after, problem)} They are unscored.")
    stages[gaps] = UNSCORED
    return origin + firsts[0] * length, stages


def _is_whole(epochs: np.ndarray) -> np.ndarray:
    return np.abs(epochs - np.rint(epochs)) <= _TOLERANCE


def _staged_rows(scoring: Scoring) -> np.ndarray:
    """Return the rows that hold a stage, in order of time."""
    for i, label in enumerate(scoring.labels):
        if scoring.stages[i] is None and (scoring.counted or looks_like_stage(label)):
            raise scoring.fault(i, explain_unknown(label))
    rows = np.flatnonzero([stage is not None for stage in scoring.stages])
    if len(rows) == 0 and scoring.labels:
        raise scoring.fault(0, explain_unknown(scoring.labels[0]))
    if not any(scoring.labels):
        line = None if is_edf(scoring.path) else 1
        raise fault(scoring.path, line, "it holds no sleep stages. Give the scoring.")
    return rows[np.argsort(scoring.times.onsets[rows], kind="stable")]


def _check_span(scoring: Scoring, rows: np.ndarray, length: float) -> None:
    onsets = scoring.times.onsets[rows]
    spans = onsets - onsets[0] + np.nan_to_num(scoring.times.durations[rows])
    too_long = spans > min(MAX_DAYS * DAY, MAX_EPOCHS * length)
    if too_long.any():
        raise scoring.fault(
            rows[too_long.argmax()],
            Message(
                "the hypnogram would span {span:g} s, but the limits are {days} days "
                "and {epochs:,} epochs. Check that times and `epoch_length` are in "
                "seconds.",
                span=spans.max(),
                days=MAX_DAYS,
                epochs=MAX_EPOCHS,
            ),
        )
    unit = np.gcd.reduce(np.rint(np.diff(onsets)).astype(np.int64))
    if len(rows) > 4 and unit >= 50 * max(length, 30) and not scoring.counted:
        raise scoring.fault(
            rows[1],
            f"all onsets are multiples of {unit}, so they may be samples or "
            "milliseconds. Give seconds, or name the column 'onset (ms)'.",
        )


def _check_label_rate(scoring: Scoring, length: float) -> None:
    """Warn or fail if labels seem to come once a second instead of once an epoch."""
    stages = np.array(scoring.stages)
    runs = np.diff(np.flatnonzero(stages[1:] != stages[:-1]), prepend=-1)
    repeat, hours = int(np.gcd.reduce(runs)), len(stages) * length / 3600
    hint = suggest_epoch_length(
        f"{len(stages)} labels of {length:g} s make {hours:.1f} h, and seem to come "
        "more often than once an epoch. If there is one a second, pass",
        1,
    )
    if length >= 20 and hours > 36 and (repeat >= 5 or len(runs) < hours):
        raise scoring.fault(0, hint)
    if length >= 20 and len(runs) >= 3 and repeat % 30 == 0:
        warn(str(scoring.fault(0, hint)))


def _find_origin(scoring: Scoring, rows: np.ndarray, length: float) -> float:
    """Return a time on the scorer's grid, which the first stage may precede."""
    scored = [i for i in rows if scoring.stages[i] in STAGES] or rows
    onsets = scoring.times.onsets[scored]
    is_offset = len(onsets) > 3 and not _is_whole((onsets[1] - onsets[0]) / length)
    if is_offset and _is_whole((onsets[2:4] - onsets[1]) / length).all():
        return float(onsets[1])
    return float(onsets[0])


def _regular_step(scoring: Scoring, rows: np.ndarray, length: float) -> int | None:
    """Return the step between rows in epochs, or None if they mark stage changes."""
    steps = np.diff(scoring.times.onsets[rows]) / length
    keys = np.array([key_of(scoring.labels[i]) for i in rows])
    repeats = (keys[1:] == keys[:-1]) & (steps > 0)
    if not repeats.any():
        return None
    median_step = float(np.median(steps[repeats]))
    regular = np.abs(steps - median_step) <= _TOLERANCE
    if regular.mean() > 0.5 and (repeats[:-1].any() or len(rows) > 2):
        if (
            median_step > 0.5
            and _is_whole(np.array(median_step))
            and (median_step < 1.5 or median_step * length <= 60)
        ):
            return round(median_step)
        raise _off_grid_error(scoring, rows, 1, length)
    if repeats[:-1].sum() > max(1, 0.1 * len(rows)):
        raise scoring.fault(
            rows[repeats.argmax() + 1],
            "the rows are neither one an epoch nor only changes of stage, so a stage "
            "may last one epoch or until the next row. Add a column 'duration'.",
        )
    return None


def _off_grid_error(
    scoring: Scoring, rows: np.ndarray, at: int, length: float
) -> ValueError:
    onsets, row = scoring.times.onsets[rows], rows[at]
    steps = (
        np.diff(np.unique(onsets)) if len(rows) > 1 else scoring.times.durations[rows]
    )
    unit = round(float(np.min(steps, initial=math.inf)), 3)
    ratios = steps / unit if 0 < unit < math.inf else np.array([0.5])
    if _is_whole(ratios).all() and abs(unit - length) > _TOLERANCE * length:
        fix = suggest_epoch_length(
            f"Labels come every {unit:g} s: if so, pass", f"{unit:g}"
        )
    else:
        fix = Message("Correct its time, or pass the scorer's `epoch_length`.")
    problem = f"{quote(scoring.labels[row])} does not fit epochs of {length:g} s."
    return scoring.fault(row, Message("{problem} {fix}", problem=problem, fix=fix))


def _fill_epochs(
    scoring: Scoring, rows: np.ndarray, starts: np.ndarray, stops: np.ndarray
) -> np.ndarray:
    """Give each epoch its stage, or an empty string. A stage overrides ``?``."""
    stages = np.full(stops.max(), "", dtype="U2")
    # Of two rows at one time, the first would otherwise last no time at all.
    spans = list(zip(rows, starts, np.maximum(stops, starts + 1), strict=True))
    for unscored in (True, False):
        filled_to, current = 0, None
        for row, start, stop in spans:
            stage = scoring.stages[row]
            if (stage == UNSCORED) != unscored:
                continue
            if start < filled_to and stage != current:
                raise scoring.fault(
                    row, f"this epoch is scored both {current} and {stage}. Keep one."
                )
            stages[max(start, filled_to) : stop] = stage
            filled_to, current = max(filled_to, stop), stage
    return stages
