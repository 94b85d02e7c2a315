"""Cross-validating each task's pipelines beside baselines."""

from skeeg.workflows.comparisons._run import compare_task
from skeeg.workflows.comparisons._sleep import stagers
