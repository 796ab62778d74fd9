"""The exact propagator: the probability of being at each site."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import observation_times
from .._memory import require_memory
from .._types import Array, Complexes, Floats
from ..model.question import SAME_INSTANT, Start, reachable, require_time_to_advance, resolve_start
from ..model.walk import Walk
from .accuracy import TOLERANCE, checked_tolerance, warn_if_missed
from .arguments import require_finite, transform_points
from .chain import Chain
from .curves import without_noise
from .edge_laws import ROUNDING
from .inversion import Estimate, Solved, Transform, invert


@dataclass(frozen=True, eq=False, repr=False)
class Propagator:
    """The probability of being at each site at some times.

    Attributes
    ----------
    walk : Walk
    start : Start
        The starting sites' positions and weights.
    times : ndarray, shape (times,)
        In the order given.
    probability, error : ndarray, shape (times, sites)
        The values, in the order of ``walk.sites``, and their error estimates.
    """

    walk: Walk
    start: Start
    times: Floats
    probability: Floats
    error: Floats

    def __repr__(self) -> str:
        return (
            f"<exact.Propagator at {describe_times(self.times)}, error up to "
            f"{self.error.max():.1g}, on {self.walk!r}>"
        )


class Occupancy(Transform):
    """The probability of being at each site of a chain."""

    same_instant = SAME_INSTANT

    def __init__(self, chain: Chain, start: Floats) -> None:
        super().__init__(chain, start, len(chain))

    def respond(self, solved: Solved) -> tuple[Complexes, None]:
        """Return the arrivals at each site, times the transform of staying there."""
        return solved.visits * solved.holding, None


def propagator(
    walk: Walk, *, start: Any, times: ArrayLike, tolerance: float = TOLERANCE
) -> Propagator:
    """Return the probability of being at each site at the given times.

    Parameters
    ----------
    walk : Walk
        The model.
    start : site, or mapping from sites to weights
        Where walkers begin.
    times : float or array_like
        Finite times from 0 on, in any order.
    tolerance : float
        The greatest error that passes without an `AccuracyWarning`.

    Returns
    -------
    Propagator
    """
    origin, tolerance = resolve_start(walk, start), checked_tolerance(tolerance)
    asked = observation_times(times)
    require_memory(
        100.0 * len(asked) * len(walk.sites),
        f"A propagator at {len(asked):,} times and {len(walk.sites):,} sites",
        "Ask for fewer times.",
    )
    chain = visited_chain(walk, origin)
    value, error = at_times(Occupancy(chain, chain.spread(origin)), asked, tolerance)
    value, error = without_noise(np.minimum(value, 1), np.minimum(error, 1), tolerance)
    warn_if_missed("the propagator", asked, error.max(axis=1), tolerance, chain.laws.are_smooth)
    return Propagator(walk, origin, asked, chain.embed(value), chain.embed(error))


def propagator_transform(walk: Walk, *, start: Any, s: ArrayLike) -> Array:
    """Return the Laplace transform of the propagator.

    Parameters
    ----------
    walk : Walk
        The model.
    start : site, or mapping from sites to weights
        Where walkers begin.
    s : array_like
        Positive, or complex and not 0. ``Re s < 0`` gives the analytic continuation, if every law
        on the way has one.

    Returns
    -------
    ndarray, shape (*s.shape, sites)
        Real where `s` is.
    """
    origin = resolve_start(walk, start)
    chain = visited_chain(walk, origin)
    points = transform_points(s, chain.laws)
    flat = points.ravel()
    if not flat.all():
        raise ValueError("s holds 0, a pole of the propagator; its residue is stationary(walk)")
    values = Occupancy(chain, chain.spread(origin)).sample(flat + 0j).values
    with np.errstate(all="ignore"):
        values = require_finite(values / flat[:, None], flat)
    return chain.embed(values).reshape(*points.shape, len(walk.sites))


def visited_chain(walk: Walk, start: Start) -> Chain:
    """Return the chain of all the sites that a walker can reach."""
    require_time_to_advance(walk, start)
    return Chain(walk, reachable(walk, start.sites))


def at_times(transform: Transform, times: Floats, tolerance: float) -> Estimate:
    """Invert at times in any order, 0 included."""
    distinct, back = np.unique(times, return_inverse=True)
    estimate = Estimate.unknown(len(distinct), transform.columns)
    moving = (distinct > 0) & (not transform.chain.laws.is_instant.all())
    if not moving.all():
        estimate.value[~moving] = initial = transform.at_time_zero
        estimate.error[~moving] = 8 * ROUNDING * np.abs(initial)
    estimate.improve(moving, invert(transform, distinct[moving], tolerance))
    return Estimate(estimate.value[back], estimate.error[back])


def describe_times(times: Floats) -> str:
    """Summarise a list of times for a repr."""
    if len(times) == 1:
        return f"t = {times[0]:g}"
    return f"{len(times):,} times from {times.min():g} to {times.max():g}"
