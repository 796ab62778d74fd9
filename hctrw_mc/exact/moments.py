"""Moments of the time to leave a chain, from linear solves with the laws' moments."""

import numpy as np
from scipy import special

from .._types import Floats
from ..laws.base import Law, MissingInformationError
from .chain import Chain
from .journey import Journey

_CANCELS = 1e-3  # below this share of the squared mean, a variance is not had by subtraction


def lacks_moment(law: Law, order: int) -> np.ndarray:
    """Tell which laws of a batch have an infinite moment, as opposed to one that overflows."""
    try:
        return np.asarray(law.tail().exponent <= order)
    except MissingInformationError:
        return np.isinf(law.moment(order))


def has_moment(chain: Chain, order: int) -> bool:
    """Tell whether every law of the chain has a finite moment of this order."""
    unknown = None
    for batch in chain.laws.table.batches:
        try:
            if lacks_moment(batch, order).any():
                return False
        except MissingInformationError as error:
            unknown = error
    if unknown:
        chain.laws.moment(order)  # raises, and names the edge
    return True


def moments_by_site(chain: Chain, order: int) -> list[Floats]:
    """Return the moments 0 to `order` from each site. Each has a last entry for the outside."""
    found = [np.ones(len(chain) + 1)]
    travel = [chain.laws.moment(k) for k in range(order + 1)]
    with np.errstate(over="ignore", invalid="ignore"):
        for k in range(1, order + 1):
            terms = np.zeros(len(chain.edges))
            for j in range(1, k + 1):
                rest = found[k - j][chain.dest]
                terms += special.comb(k, j) * travel[j][chain.laws.number] * rest
            found.append(np.append(chain.jumps.total(chain.row_sums(terms)), 0.0))
    return found


def moment(journey: Journey, order: int) -> float:
    """Return a moment of the passage time of the walkers that arrive, times their share."""
    if not journey.travelling:
        return 0.0
    if not has_moment(journey.chain, order):
        return np.inf
    by_site = moments_by_site(journey.chain, order)[order][:-1]
    return journey.travelling * float(journey.start @ by_site)


def variance(journey: Journey) -> float:
    """Return the variance of a passage time that is certain."""
    if not journey.travelling:
        return 0.0
    chain = journey.chain
    if not has_moment(chain, 2):
        return np.inf
    _, first, second = moments_by_site(chain, 2)
    mean = float(journey.start @ first[:-1])
    spread = float(journey.start @ second[:-1]) - mean**2
    if spread < _CANCELS * mean**2:
        # Add up what each jump contributes. That would fail for very many jumps, but then the
        # time is not this sharp.
        travel, square = (chain.laws.moment(k)[chain.laws.number] for k in (1, 2))
        surprise = travel + (first[chain.dest] - first[chain.source])
        added = journey.crossings @ (np.maximum(square - travel**2, 0) + surprise**2)
        spread = float(added + journey.start @ (first[:-1] - mean) ** 2)
    return journey.travelling * (spread + journey.immediate * mean**2)
