"""ODEoEFeatures against PyWavelets and EntropyHub, on one thread."""

import numpy as np
import pywt
from _common import best_times, print_setting
from _tables import report_speed
from EntropyHub import EnofEn
from threadpoolctl import threadpool_limits

from skeeg import ODEoEFeatures
from skeeg.datasets import make_seizures

N_WINDOWS, N_PEER, N_SUBEPOCHS = 500, 10, 20


def packets(X):
    """Decompose many windows in one call, which is the fastest use of PyWavelets."""
    tree = pywt.WaveletPacket(X, "db4", maxlevel=3, axis=-1)
    return [node.data for node in tree.get_level(3, "freq")]


def peer(X, ranges):
    nodes = np.stack(packets(X), axis=2)
    out = np.empty(nodes.shape[:3])
    tau = nodes.shape[3] // N_SUBEPOCHS
    for row, channel, band in np.ndindex(out.shape):
        bounds = tuple(ranges[channel, band])
        # EnofEn drops what lies outside the range, where skeeg clips.
        series = np.clip(nodes[row, channel, band, : N_SUBEPOCHS * tau], *bounds)
        out[row, channel, band] = EnofEn(series, tau=tau, S=32, Xrange=bounds)[0]
    return out.reshape(len(X), -1)


def main():
    X = make_seizures(1, N_WINDOWS, n_channels=20, length=2, random_state=0).data
    odeoe = ODEoEFeatures(
        256,
        epoch_length=2,
        n_subepochs=N_SUBEPOCHS,
        second_level="distinct",
        center=False,
    ).fit(X)
    ranges = odeoe.amplitude_range_
    error = np.abs(odeoe.transform(X[:N_PEER])[:, ::2] - peer(X[:N_PEER], ranges)).max()
    print(f"Largest difference from EntropyHub: {error:.1e}")
    if error > 1e-9:
        raise SystemExit("The outputs disagree, so the times would mean nothing.")

    peer_s, packets_s, skeeg_s = best_times(
        lambda: peer(X[:N_PEER], ranges),
        lambda: [packets(X[i : i + 25]) for i in range(0, N_WINDOWS, 25)],
        lambda: odeoe.transform(X),
        repeat=15,
    ) / [N_PEER, N_WINDOWS, N_WINDOWS]
    report_speed("entropies of a window", "PyWavelets and EntropyHub", peer_s, skeeg_s)
    report_speed("the same", "PyWavelets' packets alone", packets_s, skeeg_s)


if __name__ == "__main__":
    print_setting("pywavelets", "EntropyHub")
    with threadpool_limits(1):
        main()
