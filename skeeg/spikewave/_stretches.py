"""The marked stretches of a recording, as one row to tune on."""

import numpy as np

from skeeg._signals import EVERY_CHANNEL, MARKED, Recording, label, lost_table
from skeeg.preprocessing import band_pass

_BRIDGE = 1.0  # seconds of straight line between stretches: the widest slow wave


def cut_stretches(
    recording: Recording,
    marks: np.ndarray,
    stretches: np.ndarray,
    band: tuple[float, float],
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the filtered stretches as one row in microvolts, and its events.

    Rows must be equally long, and cutting stretches to one length would cut complexes.
    """
    sfreq = recording.rate
    apply, bridge = band_pass(sfreq, *band), round(_BRIDGE * sfreq)
    parts: list[np.ndarray] = []
    lost = []
    midpoints, events, end = marks.mean(axis=1), [], 0
    for start, stop in np.rint(stretches * sfreq).astype(int).tolist():
        if start == stop:
            continue
        # Filtered with its surroundings, as it will be in the whole recording.
        first, last = max(0, start - apply.margin), stop + apply.margin
        chunk = recording.read_finite(
            first, min(last, recording.n_times), range(recording.n_channels)
        )
        piece = apply(chunk.rows()[0])[:, start - first : stop - first]
        before = parts[-1][:, -1] if parts else piece[:, 0]
        parts += [np.linspace(before, piece[:, 0], bridge, axis=1), piece]
        inside = marks[(midpoints >= start / sfreq) & (midpoints < stop / sfreq)]
        lost.append(
            lost_table(0, EVERY_CHANNEL, np.array([[end, end + bridge]]), MARKED)
        )
        end += bridge
        events.append(inside.clip(start / sfreq, stop / sfreq) + (end - start) / sfreq)
        end += stop - start
    parts.append(parts[-1][:, -1:].repeat(bridge, axis=1))
    lost.append(lost_table(0, EVERY_CHANNEL, np.array([[end, end + bridge]]), MARKED))
    row = label(
        np.hstack(parts)[np.newaxis], recording.facts.crop(0, 0).with_lost(lost)
    )
    return row, [np.concatenate(events)]
