"""The sifting of Huang et al. (1998), with natural cubic splines as envelopes."""

import numpy as np

from skeeg._core import (
    WIDE,
    above,
    aligned,
    fma,
    helper,
    kernel,
    load,
    lowest_bit,
    splat,
    store,
)

_MIRRORED = 2  # extrema beyond each end, for each envelope
_TOLERANCE = 0.1  # sifting stops at this energy of the envelopes' mean over the mode's
_MAX_SIFTS = 50
NEGLIGIBLE = 1e-10  # of the signal's energy; less is rounding or end effects
_WORD = 56  # steps whose directions are held as the bits of one integer
_RUN = 24  # knots whose widths can be multiplied without overflow
_ALL = 2**_WORD - 1
_RAMP = np.arange(float(WIDE))
_TIME, _LEVEL, _SLOPE, _CURVE, _JERK = range(5)  # the rows of a spline


def sift(x: np.ndarray, modes: np.ndarray, scale: float) -> np.ndarray:
    """Write the modes of ``x``, times ``scale``, into the rows of ``modes``.

    Rows for which there is no mode are left unchanged. Returns the unscaled residue.
    """
    n = len(x)
    # Zeros beyond the end let every loop run in whole vectors.
    residue, mode, upper, lower = aligned((4, (n // WIDE + 4) * WIDE))
    residue[:n] = x
    at = np.empty(n + 1, np.int64)
    spline = np.empty((5, n // 2 + 2 * _MIRRORED + 4 + WIDE))
    min_energy = NEGLIGIBLE * np.einsum("i,i", x, x)
    lanes = np.empty(WIDE)
    _sift(residue, mode, upper, lower, at, spline, lanes, min_energy, scale, modes)
    return residue[:n]


@kernel
def _sift(
    residue: np.ndarray,
    mode: np.ndarray,
    upper: np.ndarray,
    lower: np.ndarray,
    at: np.ndarray,
    spline: np.ndarray,
    lanes: np.ndarray,
    min_energy: float,
    scale: float,
    modes: np.ndarray,
) -> None:
    n = modes.shape[1]
    for k in range(len(modes) + 1):
        squares = splat(0.0)
        for i in range(0, n, WIDE):
            values = load(residue, i) - load(mode, i)
            store(residue, i, values)
            store(mode, i, values)
            squares = fma(values, values, squares)
        if k == len(modes):
            return
        for n_sifts in range(_MAX_SIFTS):
            count, energy = _find_extrema(mode, n, at), _sum_lanes(squares, lanes)
            if count < 3 or energy <= min_energy:
                if n_sifts == 0:
                    return
                break
            first_max = 0 if mode[at[0]] > mode[at[1]] else 1
            for side in range(2):
                first = (first_max + side) % 2
                n_knots = _place_knots(mode, n, at, first, count, 1 - 2 * side, spline)
                _fit_spline(spline, n_knots)
                _evaluate_spline(spline, n_knots, n, lower if side else upper)
            squares = mean_squares = splat(0.0)
            for i in range(0, n, WIDE):
                mean = (load(upper, i) + load(lower, i)) * splat(0.5)
                values = load(mode, i) - mean
                store(mode, i, values)
                squares = fma(values, values, squares)
                mean_squares = fma(mean, mean, mean_squares)
            if _sum_lanes(mean_squares, lanes) < _TOLERANCE * energy:
                break
        for i in range(np.uint64(n)):
            modes[k, i] = scale * mode[i]


@helper
def _sum_lanes(vector: np.ndarray, lanes: np.ndarray) -> float:
    store(lanes, 0, vector)
    total = 0.0
    for lane in range(WIDE):
        total += lanes[lane]
    return total


@helper
def _find_extrema(x: np.ndarray, n: int, at: np.ndarray) -> int:
    """Write the alternating extrema of ``x``; that of a plateau is its middle."""
    count, direction, since = np.uint64(0), 0, 0  # since: where the last step ended
    for start in range(0, n - 1, _WORD):
        ups = downs = 0
        if start + _WORD < n:
            for i in range(0, _WORD, WIDE):
                here, after = load(x, start + i), load(x, start + i + 1)
                ups = ups | above(after, here) << i
                downs = downs | above(here, after) << i
        if ups | downs == _ALL and direction != 0 and since == start:  # no plateau
            turns = (ups ^ (ups << 1 | (direction > 0))) & _ALL
            while turns:
                at[count] = start + lowest_bit(turns)
                count, turns = count + np.uint64(1), turns & (turns - 1)
            direction, since = 1 if ups >> (_WORD - 1) else -1, start + _WORD
            continue
        for i in range(start, min(start + _WORD, n - 1)):
            step = (x[i + 1] > x[i]) - (x[i + 1] < x[i])
            if step * direction < 0:
                at[count] = (since + i) // 2
                count += np.uint64(1)
            if step:
                direction, since = step, i + 1
    return np.int64(count)  # type: ignore[return-value]


@helper
def _place_knots(
    x: np.ndarray,
    n_times: int,
    at: np.ndarray,
    first: int,
    count: int,
    sign: int,
    spline: np.ndarray,
) -> int:
    """Write every second extremum from ``first`` on, and mirror some at both ends."""
    n_inner, last, n = (count - first + 1) // 2, n_times - 1, 0
    final, mirrored = first + 2 * (n_inner - 1), min(_MIRRORED, n_inner)
    t, y = spline[_TIME], spline[_LEVEL]
    for k in range(first + 2 * (mirrored - 1), first - 1, -2):
        t[n], y[n], n = -at[k], x[at[k]], n + 1
    # An end that lies outside the envelope is an extremum of the mirrored signal.
    if sign * x[0] > sign * x[at[first]]:
        t[n], y[n], n = 0, x[0], n + 1
    for k in range(n_inner):
        place, to = at[np.uint64(first + 2 * k)], np.uint64(n + k)
        t[to], y[to] = place, x[np.uint64(place)]
    n += n_inner
    if sign * x[last] > sign * x[at[final]]:
        t[n], y[n], n = last, x[last], n + 1
    for k in range(final, final - 2 * mirrored, -2):
        t[n], y[n], n = 2 * last - at[k], x[at[k]], n + 1
    return n


@helper
def _fit_spline(spline: np.ndarray, n: int) -> None:
    """Fill in each piece's coefficients, by Thomas's algorithm."""
    t, y, slope = spline[_TIME], spline[_LEVEL], spline[_SLOPE]
    curve, jerk, one = spline[_CURVE], spline[_JERK], np.uint64(1)
    for k in range(0, n - 1, WIDE):
        rise, width = load(y, k + 1) - load(y, k), load(t, k + 1) - load(t, k)
        store(slope, k, rise / width)
    # Each pivot is a ratio of two determinants, which keeps divisions out of the
    # recurrence. Until the last loop, `jerk` holds the factors of the elimination.
    curve[0] = jerk[0] = curve[n - 1] = value = older = 0.0
    old = 1.0
    for first in range(1, n - 1, _RUN):
        for k in range(np.uint64(first), np.uint64(min(first + _RUN, n - 1))):
            before, after = t[k] - t[k - one], t[k + one] - t[k]
            new = 2 * (before + after) * old - before * before * older
            pivot = old / new
            jerk[k] = after * pivot
            value = 3 * (slope[k] - slope[k - one]) * pivot - before * pivot * value
            curve[k], older, old = value, old, new
        older, old = older / old, 1.0
    value = 0.0
    for back in range(n - 2, 0, -1):
        at = np.uint64(back)
        curve[at] = value = curve[at] - jerk[at] * value
    for k in range(0, n - 1, WIDE):
        third = (load(t, k + 1) - load(t, k)) * splat(1 / 3)
        here, after = load(curve, k), load(curve, k + 1)
        store(jerk, k, (after - here) / (splat(9.0) * third))
        store(slope, k, load(slope, k) - third * (here + here + after))


@helper
def _evaluate_spline(spline: np.ndarray, n_knots: int, n: int, out: np.ndarray) -> None:
    """Evaluate the spline at ``n`` time points, and write zeros after them."""
    ramp, step = load(_RAMP, 0), splat(float(WIDE))
    for k in range(np.uint64(n_knots - 1)):
        knot = spline[_TIME, k]
        start, stop = max(int(knot), 0), min(int(spline[_TIME, k + np.uint64(1)]), n)
        a, b = splat(spline[_LEVEL, k]), splat(spline[_SLOPE, k])
        c, d = splat(spline[_CURVE, k]), splat(spline[_JERK, k])
        u = ramp + splat(start - knot)
        while start < stop:  # the next piece overwrites what runs past stop
            v = u + step
            store(out, start, fma(fma(fma(d, u, c), u, b), u, a))
            store(out, start + WIDE, fma(fma(fma(d, v, c), v, b), v, a))
            start, u = start + 2 * WIDE, v + step
    store(out, n, splat(0.0))
