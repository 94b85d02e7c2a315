"""Finding seizures: from marked recordings to a detector, and from files to events."""

from skeeg.workflows.seizure._functions import find_seizures, search_files
from skeeg.workflows.seizure._options import SeizureOptions
from skeeg.workflows.seizure._result import summarise_search
from skeeg.workflows.seizure._task import SEIZURE
