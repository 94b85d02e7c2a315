"""Many recordings through a task, to one table. It knows no task."""

from skeeg.workflows.cohort._result import Cohort
from skeeg.workflows.cohort._run import run_cohort
from skeeg.workflows.cohort._settings import make_options
