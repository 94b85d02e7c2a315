"""The shipped weights, which turn evidence into log-odds.

benchmarks/training/spikewave.py writes weights.json, with its card.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Network:
    """A logistic regression on named evidence, perhaps behind a layer of tanh units."""

    evidence: list[str]
    limits: np.ndarray  # (2, n_evidence): the range in training, to which it is clipped
    layers: list[tuple[np.ndarray, np.ndarray]]  # weights and intercepts

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """Read one entry of the file."""
        layers = [
            (np.array(layer["weights"]), np.array(layer["intercepts"]))
            for layer in record["layers"]
        ]
        return cls(record["evidence"], np.array(record["limits"]), layers)

    def __call__(self, evidence: Mapping[str, ArrayLike]) -> np.ndarray:
        """Return the log-odds. Each piece of evidence is a number, or one for each."""
        columns = np.broadcast_arrays(*(evidence[name] for name in self.evidence))
        x = np.array(columns, float).T.clip(*self.limits)
        for weights, intercepts in self.layers[:-1]:
            x = np.tanh(x @ weights + intercepts)
        weights, intercepts = self.layers[-1]
        return (x @ weights + intercepts)[..., 0]


Weights = Mapping[str, Network]


@cache
def shipped_weights() -> Weights:
    """Load the package's networks, by what each one judges."""
    record = json.loads(files(__package__).joinpath("weights.json").read_text("utf-8"))
    if record["version"] != FORMAT_VERSION:
        raise RuntimeError("weights.json is of another skeeg. Install skeeg again.")
    return {name: Network.from_record(n) for name, n in record["networks"].items()}
