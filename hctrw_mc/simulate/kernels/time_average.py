"""The time-averaged squared displacement of paths that are constant between jumps."""

import math

from ..._compile import lean_kernel
from ..._types import Floats


@lean_kernel
def time_average(times: Floats, positions: Floats, lag: float, duration: float) -> float:
    """Integrate ``|x(t + lag) - x(t)|**2`` exactly over ``0 <= t <= duration - lag``; divide."""
    early = late = 0
    now, end, total = 0.0, duration - lag, 0.0
    last = len(times) - 1
    while now < end:
        # Either end of the window may make the next jump.
        early_jump = times[early + 1] if early < last else math.inf
        late_jump = times[late + 1] - lag if late < last else math.inf
        until = min(early_jump, late_jump, end)
        if until > now:
            for axis in range(positions.shape[1]):
                total += (until - now) * (positions[late, axis] - positions[early, axis]) ** 2
            now = until
        if late_jump <= early_jump:
            late += 1
        else:
            early += 1
    return total / end
