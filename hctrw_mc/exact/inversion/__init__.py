"""Numerical inversion of Laplace transforms, with an error estimate for each value."""

from .atoms import can_form_comb, common_tick
from .driver import EARLIEST, LATEST, invert, invert_gently
from .flank import RELATIVE, along_flank
from .transform import Estimate, Solved, Transform

__all__ = [
    "EARLIEST",
    "LATEST",
    "RELATIVE",
    "Estimate",
    "Solved",
    "Transform",
    "along_flank",
    "can_form_comb",
    "common_tick",
    "invert",
    "invert_gently",
]
