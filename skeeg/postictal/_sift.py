"""The sifting of Huang et al. (1998), with natural cubic splines as envelopes."""

import numpy as np

from skeeg._core import WIDE, fma, kernel, load, splat, store, zero

_MIRRORED = 2  # extrema beyond each end, for each envelope
_SETTLED = 0.1  # the energy of the envelopes' mean, over the mode's
_MOST_SIFTS = 50
NEGLIGIBLE = 1e-10  # of the signal's energy: what is left is rounding, or its ends


@kernel
def sift(x: np.ndarray, modes: np.ndarray) -> None:
    """Write the modes of ``x`` into the rows of ``modes``, as far as there are any."""
    n = len(x)
    rest, mode, mean = x.copy(), np.empty(n), np.empty(n + WIDE)
    at = np.empty(n + 1, np.int64)
    size = n // 2 + 2 * _MIRRORED + 4
    upper, lower = np.empty((5, size)), np.empty((5, size))
    least = NEGLIGIBLE * _energy(x, n)
    for k in range(len(modes)):
        for i in range(n):
            mode[i] = rest[i]
        for done in range(_MOST_SIFTS):
            count, energy = _find_extrema(mode, at), _energy(mode, n)
            if count < 3 or energy <= least:
                if done == 0:
                    return
                break
            first_max = 0 if mode[at[0]] > mode[at[1]] else 1
            for side, spline in enumerate((upper, lower)):
                own = at[(first_max + side) % 2 : count : 2]
                _fit_envelope(mode, own, 1 - 2 * side, spline)
            _average(upper, lower, n, mean)
            for i in range(n):
                mode[i] -= mean[i]
            if _energy(mean, n) < _SETTLED * energy:
                break
        out = modes[k]
        for i in range(n):
            out[i] = mode[i]
            rest[i] -= mode[i]


@kernel
def _energy(x: np.ndarray, n: int) -> float:
    lanes, whole = np.zeros(WIDE), n - n % WIDE
    total = splat(0.0)
    for i in range(0, whole, WIDE):
        total = fma(load(x, i), load(x, i), total)
    store(lanes, 0, total)
    energy = 0.0
    for i in range(WIDE):
        energy += lanes[i] + (x[whole + i] ** 2 if whole + i < n else 0.0)
    return energy


@kernel
def _find_extrema(x: np.ndarray, at: np.ndarray) -> int:
    """Write where ``x`` turns, which alternates; a plateau turns in its middle."""
    count, heading = 0, 0
    for i in range(len(x) - 1):
        step = (x[i + 1] > x[i]) - (x[i + 1] < x[i])
        at[np.uint64(count)] = i  # with no branch, which would be mispredicted
        count += step * heading < 0
        heading = step if step else heading
    for k in range(count):
        start = at[k]
        while x[start - 1] == x[start]:
            start -= 1
        at[k] = (start + at[k]) // 2
    return count


@kernel
def _fit_envelope(x: np.ndarray, at: np.ndarray, sign: int, spline: np.ndarray) -> None:
    """Write the knots, and each piece's coefficients, as the rows of ``spline``."""
    t, y, slope, curve, jerk = spline[0], spline[1], spline[2], spline[3], spline[4]
    last, mirrored, n = len(x) - 1, min(_MIRRORED, len(at)), 0
    for k in range(mirrored - 1, -1, -1):
        t[n], y[n], n = -at[k], x[at[k]], n + 1
    # An end that lies outside the envelope is an extremum of the mirrored signal.
    if sign * x[0] > sign * x[at[0]]:
        t[n], y[n], n = 0, x[0], n + 1
    for k in range(len(at)):
        t[n], y[n], n = at[k], x[at[k]], n + 1
    if sign * x[last] > sign * x[at[-1]]:
        t[n], y[n], n = last, x[last], n + 1
    for k in range(len(at) - 1, len(at) - 1 - mirrored, -1):
        t[n], y[n], n = 2 * last - at[k], x[at[k]], n + 1

    # Thomas's algorithm for half the second derivatives; jerk holds its factors.
    for k in range(n - 1):
        slope[k] = (y[k + 1] - y[k]) / (t[k + 1] - t[k])
    curve[0] = jerk[0] = curve[n - 1] = factor = value = 0.0
    for k in range(1, n - 1):
        before, after = t[k] - t[k - 1], t[k + 1] - t[k]
        pivot = 1 / (2 * (before + after) - before * factor)
        jerk[k] = factor = after * pivot
        curve[k] = value = (3 * (slope[k] - slope[k - 1]) - before * value) * pivot
    value = 0.0
    for k in range(n - 2, 0, -1):
        curve[k] = value = curve[k] - jerk[k] * value
    for k in range(n - 1):
        width = t[k + 1] - t[k]
        jerk[k] = (curve[k + 1] - curve[k]) / (3 * width)
        slope[k] -= width * (2 * curve[k] + curve[k + 1]) / 3


@kernel
def _average(upper: np.ndarray, lower: np.ndarray, n: int, mean: np.ndarray) -> None:
    """Evaluate the envelopes' mean, which is one cubic from any knot to the next."""
    ramp = np.empty(WIDE)
    for k in range(WIDE):
        ramp[k] = k
    i = j = start = zero()
    while start < n:
        while upper[0, i + 1] <= start:
            i += 1
        while lower[0, j + 1] <= start:
            j += 1
        stop = min(int(min(upper[0, i + 1], lower[0, j + 1])), n)
        a, b, c, d = _shifted(upper, i, start)
        e, f, g, h = _shifted(lower, j, start)
        c0, c1 = splat((a + e) / 2), splat((b + f) / 2)
        c2, c3 = splat((c + g) / 2), splat((d + h) / 2)
        u = load(ramp, 0)
        for at in range(start, stop, WIDE):  # the next piece mends the overrun
            store(mean, at, fma(fma(fma(c3, u, c2), u, c1), u, c0))
            u = u + splat(float(WIDE))
        start = stop


@kernel
def _shifted(spline: np.ndarray, k: int, origin: int) -> tuple[float, ...]:
    """Return the coefficients of piece ``k`` about another origin."""
    u = origin - spline[0, k]
    a, b, c, d = spline[1, k], spline[2, k], spline[3, k], spline[4, k]
    return a + u * (b + u * (c + u * d)), b + u * (2 * c + 3 * u * d), c + 3 * u * d, d
