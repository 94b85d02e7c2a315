"""HTML pages, and the sections that reports share. It knows no task."""

from skeeg.workflows.report._call import describe_call
from skeeg.workflows.report._page import Link, Page
from skeeg.workflows.report._sections import (
    ALL_FAULTY,
    MARKED,
    MOST_FAULTY,
    N_DOUBTFUL,
    Traces,
    add_left_out,
    choose_examples,
    marked_spans,
    whole_span,
)
