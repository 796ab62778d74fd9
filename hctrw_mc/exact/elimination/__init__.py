"""Sparse Gaussian elimination of ``I - q`` that never subtracts."""

from .factors import Factors
from .plan import Plan, plan_elimination

__all__ = ["Factors", "Plan", "plan_elimination"]
