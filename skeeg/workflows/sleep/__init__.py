"""Sleep staging: from a file, and any scored epochs, to its hypnogram."""

from skeeg.workflows._night_options import SleepOptions
from skeeg.workflows.sleep._functions import list_epochs_to_score, stage_recording
from skeeg.workflows.sleep._sheet import make_sheet, summarise_sheet
from skeeg.workflows.sleep._task import SLEEP
