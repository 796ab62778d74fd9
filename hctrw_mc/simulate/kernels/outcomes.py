"""Turn each walker's last site and time into the outcome of its passage, in one pass."""

import math

from ..._compile import lean_kernel
from ..._interpret import interpretable
from ..._types import Floats, Ints
from .vector import unsigned

#: Outcomes other than a target's number.
NEVER, CENSORED = -1, -2


@interpretable
@lean_kernel
def read_outcomes(times: Floats, sites: Ints, at_site: Ints, horizon: float, limit: float) -> None:
    """Replace sites by outcomes. `limit` is the horizon, with an allowance for rounding."""
    for walker in range(len(times)):
        time, outcome = times[walker], at_site[unsigned(sites[walker])]
        outcome = CENSORED if time > limit else outcome
        times[walker] = math.inf if outcome < 0 else horizon if time > horizon else time
        sites[walker] = outcome
