"""ESNFeatures against reservoirpy, on Bonn with 50 units."""

import numpy as np
from _common import best_times, bonn, print_setting
from _tables import report_speed
from reservoirpy.nodes import Reservoir
from threadpoolctl import threadpool_limits

from skeeg import ESNFeatures

N_PEER = 10


def readout(states, u, esn):
    Z = np.hstack([states, u])[esn.washout : -1]
    gram = Z.T @ Z + esn.ridge * np.eye(Z.shape[1])
    return np.linalg.solve(gram, Z.T @ u[esn.washout + 1 :]).T.ravel()


def inputs(X, esn):
    return [(x - x.mean()).T / esn.scale_ for x in X]


def peer(X, esn):
    reservoir = Reservoir(W=esn.reservoir_weights_, Win=esn.input_weights_)
    reservoir.initialize(X[0].T)
    rows = []
    for u in inputs(X, esn):
        reservoir.reset()
        rows.append(readout(reservoir.run(u), u, esn))
    return np.array(rows)


def naive(X, esn):
    rows = []
    for u in inputs(X, esn):
        states = [np.zeros(esn.n_units)]
        for value in u:
            drive = esn.reservoir_weights_ @ states[-1] + esn.input_weights_ @ value
            states.append(np.tanh(drive))
        rows.append(readout(states[1:], u, esn))
    return np.array(rows)


def main():
    X = bonn().data
    few = X[:: len(X) // N_PEER]
    esn = ESNFeatures(random_state=0).fit(X)
    ours = esn.transform(few)
    for name, reference in [("float64 in numpy", naive), ("reservoirpy", peer)]:
        error = np.abs(ours - reference(few, esn)).max() / np.abs(ours).max()
        print(f"Largest difference from {name}, of the largest feature: {error:.1e}")
        if error > 1e-4:
            raise SystemExit("The outputs disagree, so the times would mean nothing.")

    times = best_times(lambda: peer(few, esn), lambda: esn.transform(X), repeat=15)
    report_speed("a Bonn segment, 50 units", "reservoirpy", *times / [len(few), len(X)])


if __name__ == "__main__":
    print_setting("reservoirpy")
    with threadpool_limits(1):
        main()
