"""Rows that hold a window after some windows of its running background."""

import numpy as np

from skeeg._signals import (
    BACKGROUND,
    BACKGROUND_SECONDS,
    EVERY_CHANNEL,
    READ_VALUES,
    Background,
    Facts,
    Recording,
    facts_of,
    is_marked,
    joint_amplitudes,
    live_amplitudes,
    lost_table,
    read_windows,
)


def find_backgrounds(
    recording: Recording, starts: np.ndarray, n_times: int, count: int
) -> np.ndarray:
    """Return the starts of ``count`` windows of background for each window, or -1.

    They are spread evenly over the running background, and repeat while it is short.
    """
    eeg = recording.facts.good_brain(recording.n_channels)
    source = recording.pick(eeg) if eeg else recording
    tiles = np.arange(source.n_times // n_times) * n_times
    tiles = tiles[~is_marked(source, tiles, n_times)]
    size = max(1, READ_VALUES // (source.n_channels * n_times))
    parts = [
        live_amplitudes(read_windows(source, tiles[at : at + size], n_times))
        for at in range(0, len(tiles), size)
    ]
    amplitudes = joint_amplitudes(np.vstack([np.empty((0, source.n_channels)), *parts]))
    tiles, amplitudes = tiles[amplitudes > 0], amplitudes[amplitudes > 0]
    background = Background(BACKGROUND_SECONDS, n_times / source.rate)
    steps = background.follow(amplitudes, np.zeros(len(tiles), bool))
    # Each window has the background of the last tile that starts no later.
    at = tiles.searchsorted(starts, side="right") - 1
    is_valid = at >= 0
    is_valid[is_valid] = np.isfinite(steps.levels[at[is_valid]])
    ends = steps.ends[at[is_valid], np.newaxis]
    lags = (np.arange(count)[::-1] + 0.5) / count * np.minimum(ends, background.size)
    out = np.full((len(starts), count), -1)
    out[is_valid] = tiles[steps.is_taken][ends - 1 - lags.astype(np.int64)]
    return out


def read_with_backgrounds(
    recording: Recording, starts: np.ndarray, n_times: int, out: np.ndarray
) -> Facts:
    """Fill ``out`` with the windows at each row of ``starts``, end to end."""
    unique, inverse = np.unique(starts, return_inverse=True)
    windows = read_windows(recording, unique, n_times)
    inverse = inverse.reshape(starts.shape)
    tables = []
    for k, indices in enumerate(inverse.T):
        part = windows[indices]
        out[..., k * n_times : (k + 1) * n_times] = part
        tables.append(facts_of(part).lost + k * n_times * np.array([0, 0, 1, 1, 0]))
    spans = np.tile([0, out.shape[2] - n_times], (len(out), 1))
    tables.append(lost_table(np.arange(len(out)), EVERY_CHANNEL, spans, BACKGROUND))
    return facts_of(part).crop(0, 0).with_lost(tables)
