"""Statistics that compare the two routes, or either of them with a formula."""

from .dispatch import check
from .report import Disagreement, Report

__all__ = ["Disagreement", "Report", "check"]
