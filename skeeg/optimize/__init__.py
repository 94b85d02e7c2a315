"""Population-based minimisers over plain arrays."""

from skeeg.optimize._minimize import minimize

__all__ = ["minimize"]

# These names are for skeeg's other packages. Only __all__ is public.
from skeeg.optimize._methods import METHODS, option_names
from skeeg.optimize._run import Run
