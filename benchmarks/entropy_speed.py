"""ODEoEFeatures against PyWavelets and EntropyHub, on one thread."""

import numpy as np
import pywt
from _common import best_times, print_setting
from _tables import report_speed
from EntropyHub import EnofEn
from threadpoolctl import threadpool_limits

from skeeg import ODEoEFeatures
from skeeg.datasets import make_seizures

N, N_PEER, J = 500, 10, 20


def packets(X):
    """Decompose many windows a call, which is PyWavelets at its fastest."""
    tree = pywt.WaveletPacket(X, "db4", maxlevel=3, axis=-1)
    return [node.data for node in tree.get_level(3, "freq")]


def peer(X, ranges):
    nodes = np.stack(packets(X), axis=2)
    out = np.empty(nodes.shape[:3])
    tau = nodes.shape[3] // J
    for row, channel, band in np.ndindex(out.shape):
        ends = tuple(ranges[channel, band])
        # EnofEn drops what lies outside the range, where skeeg clips.
        series = np.clip(nodes[row, channel, band, : J * tau], *ends)
        out[row, channel, band] = EnofEn(series, tau=tau, S=32, Xrange=ends)[0]
    return out.reshape(len(X), -1)


def main():
    X = make_seizures(1, N, n_channels=20, length=2, random_state=0).data
    like = ODEoEFeatures(
        256, epoch_length=2, n_subepochs=J, second_level="distinct", center=False
    ).fit(X)
    ranges = like.amplitude_range_
    error = np.abs(like.transform(X[:N_PEER])[:, ::2] - peer(X[:N_PEER], ranges)).max()
    print(f"Largest difference from EntropyHub: {error:.1e}")
    if error > 1e-9:
        raise SystemExit("The outputs disagree, so the times would mean nothing.")

    theirs, bare, ours = best_times(
        lambda: peer(X[:N_PEER], ranges),
        lambda: [packets(X[i : i + 25]) for i in range(0, N, 25)],
        lambda: like.transform(X),
        repeat=15,
    ) / [N_PEER, N, N]
    report_speed("entropies of a window", "PyWavelets and EntropyHub", theirs, ours)
    report_speed("the same", "PyWavelets' packets alone", bare, ours)


if __name__ == "__main__":
    print_setting("pywavelets", "EntropyHub")
    with threadpool_limits(1):
        main()
