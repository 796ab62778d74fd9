"""The walk, the questions asked of it, and the standard graphs."""

from . import graphs
from .walk import Walk

__all__ = ["Walk", "graphs"]
