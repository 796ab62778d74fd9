"""Turn what a user passes as a law into a `Law`."""

from typing import Any

from .base import Law


def as_law(candidate: Any, name: str = "travel") -> Law:
    """Return `candidate` as a law, or raise ``TypeError`` naming the argument `name`."""
    if isinstance(candidate, Law):
        return candidate
    raise TypeError(f"{name} must be a law such as Exponential(tau=1.0), not {candidate!r}")
