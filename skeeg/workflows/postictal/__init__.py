"""Postictal suppression: from a file and the ends of its seizures to durations."""

from skeeg.workflows.postictal._functions import measure_suppression
from skeeg.workflows.postictal._options import SuppressionOptions
from skeeg.workflows.postictal._task import POSTICTAL
