"""Pool independent results of one problem."""

import dataclasses
import functools
from typing import Any, TypeVar

import numpy as np

from .results.base import Sampled
from .results.displacement import Displacement, TimeAveragedMSD
from .results.estimates import Moments
from .results.passage_counts import PassageCounts
from .results.passage_times import PassageTimes
from .results.propagator import Propagator

Result = TypeVar("Result", bound=Sampled)

#: How each kind's findings combine. Its other fields state the question, and must agree.
_FINDINGS: dict[type, dict[str, Any]] = {
    PassageTimes: {"times": np.concatenate, "outcome": np.concatenate},
    PassageCounts: {
        "counts": sum,
        "censored": sum,
        "moments": functools.partial(functools.reduce, Moments.plus),
    },
    Propagator: {"counts": sum},
    Displacement: {"counts": sum, "power_sums": sum, "fourth_sums": sum},
    TimeAveragedMSD: {"values": np.concatenate},
}


def merge(*results: Result) -> Result:
    """Pool independent results of the same problem.

    Parameters
    ----------
    *results
        Of one kind, model and question, from different seeds; or one list of them.

    Returns
    -------
    result
        Of the same kind. Its `runs` list every seed.
    """
    if len(results) == 1 and isinstance(results[0], list | tuple):
        results = tuple(results[0])
    kinds = {type(result) for result in results}
    if len(kinds) != 1 or not kinds <= _FINDINGS.keys():
        raise TypeError(
            f"merge takes results of one kind out of {', '.join(k.__name__ for k in _FINDINGS)}, "
            f"but got {', '.join(sorted(k.__name__ for k in kinds)) or 'none'}"
        )
    first, findings = results[0], _FINDINGS[kinds.pop()]
    question = _question(first, findings)
    for number, other in enumerate(results[1:], 2):
        for name, value in _question(other, findings).items():
            if not np.array_equal(value, question[name], equal_nan=name != "model"):
                raise ValueError(
                    f"result {number} differs from the first in its {name}; only results of the "
                    "same problem can be merged"
                )
        if vars(other)["_laws_when_made"] != vars(first)["_laws_when_made"]:
            raise ValueError(
                f"a Custom law's function, or a value that it reads, changed between result 1 and "
                f"result {number}; only results of the same problem can be merged"
            )
    runs = tuple(run for result in results for run in result.runs)
    seeds = [run.seed for run in runs]
    if len(set(seeds)) < len(seeds):
        raise ValueError(
            f"the seed {max(seeds, key=seeds.count)} was used more than once, so the results share "
            "a random stream and are not independent. Give each run its own seed."
        )
    pooled = {name: pool([getattr(r, name) for r in results]) for name, pool in findings.items()}
    merged = dataclasses.replace(first, runs=runs, **pooled)
    vars(merged)["_laws_when_made"] = vars(first)["_laws_when_made"]
    return merged


def _question(result: Sampled, findings: dict[str, Any]) -> dict[str, Any]:
    walk, start = result.walk, result.start
    question = {"model": walk.fingerprint, "start": np.r_[start.sites, start.weights]}
    if isinstance(result, Displacement | TimeAveragedMSD):
        question |= {"coordinates": walk.coordinates, "period": walk.period is None or walk.period}
    if isinstance(result, Displacement):
        question["order"] = len(result.power_sums)
    for field in dataclasses.fields(result):
        if field.name not in (*findings, "walk", "start", "runs"):
            question[field.name] = getattr(result, field.name)
    return question
