"""Population-based minimisers over plain arrays."""

from skeeg.optimize._minimize import minimize

__all__ = ["minimize"]
