"""Results as labelled arrays."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import observation_times
from ..._types import Array, Floats
from .kinds import kind_of

if TYPE_CHECKING:
    import xarray

_DEFAULT_TIMES = 100
_TAIL = 1e-5


def to_xarray(result: Any, times: ArrayLike | None = None) -> "xarray.Dataset":
    """Return any sampled or exact result as labelled arrays.

    Parameters
    ----------
    result : result of `simulate` or `exact`
    times : array_like, optional
        Where to evaluate an exact first passage. By default, at 100 log-spaced times that leave
        out 1e-5 of the arrivals on each side.

    Returns
    -------
    xarray.Dataset
        Each exact value comes with its error estimate.
    """
    import xarray

    kind = kind_of(result)
    if kind == "model.Walk":
        raise TypeError("result is a Walk, not a result. Its arrays are in walk.edges.")
    if times is not None and kind != "exact.FirstPassage":
        raise ValueError(f"times is for an exact first passage; a {kind} has its own")
    if kind.startswith("simulate."):
        return result.to_xarray()
    if kind == "exact.FirstPassage":
        return xarray.Dataset(*_first_passage(result, times))
    if kind == "exact.Propagator":
        variables = {
            name: (("time", "site"), getattr(result, name)) for name in ("probability", "error")
        }
        return xarray.Dataset(variables, {"time": result.times, "site": _axis(result.walk.sites)})
    return xarray.Dataset(*_displacement(result))


def _first_passage(solution: Any, times: ArrayLike | None) -> tuple[dict[str, Any], dict[str, Any]]:
    points = _telling_times(solution) if times is None else observation_times(times)
    variables: dict[str, Any] = {}
    for name in "pdf", "cdf", "sf":
        value, error = getattr(solution, name)(points, return_error=True)
        variables |= {name: ("time", value), f"{name}_error": ("time", error)}
    shares = solution.splitting()
    variables["splitting"] = "target", list(shares.values())
    return variables, {"time": points, "target": _axis(shares)}


def _telling_times(solution: Any) -> Floats:
    from ...exact import AccuracyWarning

    at_once, ever = solution.cdf(0.0, return_error=True)[0], sum(solution.splitting().values())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # rough ends will do
        ends = solution.ppf(at_once + max(ever - at_once, 0) * np.array([_TAIL, 1 - _TAIL]))
    if not (ends[1] > 0 and ends[0] < np.inf):
        return np.zeros(1)
    low, high = np.clip(ends, 1e-300, 1e300)
    return np.geomspace(*((low, high) if high > 2 * low else (low / 2, 2 * high)), _DEFAULT_TIMES)


def _displacement(solution: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    axes = "order", "time", "axis"
    variables = {
        name: ("time", getattr(solution, name)) for name in ("msd", "msd_error", "present")
    }
    moments = {"moment": (axes, solution.moments), "moment_error": (axes, solution.errors)}
    orders = np.arange(1, len(solution.moments) + 1)
    return {**variables, **moments}, {"time": solution.times, "order": orders}


def _axis(labels: Any) -> Array:
    """Return labels as a vector: numbers or text where they all are, else objects."""
    values = np.fromiter(labels, object, len(labels))
    return (
        np.array(values.tolist()) if set(map(type, values)) in ({int}, {float}, {str}) else values
    )
