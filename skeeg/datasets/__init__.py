"""Loaders of real EEG, and simulators."""

from skeeg.datasets._bonn import load_bonn
from skeeg.datasets._seizures import make_seizures

__all__ = ["load_bonn", "make_seizures"]
