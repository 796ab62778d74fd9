"""Laws of travel time."""

from .base import Law
from .exponential import Exponential
from .mittag_leffler import MittagLeffler

__all__ = ["Exponential", "Law", "MittagLeffler"]
