"""Numerical inversion of Laplace transforms, with an error estimate for each value."""

from .driver import invert
from .flank import RELATIVE, along_flank
from .transform import Estimate, Solved, Transform

__all__ = ["RELATIVE", "Estimate", "Solved", "Transform", "along_flank", "invert"]
