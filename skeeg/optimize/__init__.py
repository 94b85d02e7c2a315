"""Population-based minimisers over plain arrays."""

from skeeg.optimize._minimize import minimize

__all__ = ["minimize"]

# For skeeg's other packages. Users are promised only __all__.
from skeeg.optimize._methods import METHODS, option_names
from skeeg.optimize._run import Run
