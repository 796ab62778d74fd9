"""Laws of travel time."""

from .base import Law, MissingInformationError
from .exponential import Exponential
from .fixed import Fixed
from .gamma import Gamma
from .inverse_gaussian import InverseGaussian
from .mittag_leffler import MittagLeffler
from .stable import Stable

# The one table of laws: the package's namespace and the names in files both come from it.
__all__ = [
    "Exponential",
    "Fixed",
    "Gamma",
    "InverseGaussian",
    "Law",
    "MissingInformationError",
    "MittagLeffler",
    "Stable",
]
