"""Many recordings through a task, to one table. It knows no task."""

from skeeg.workflows.cohort._result import Cohort
from skeeg.workflows.cohort._run import make_options, run_cohort
