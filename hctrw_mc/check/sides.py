"""Recognising the two sides of a check."""

import sys
from typing import Any, NamedTuple

import numpy as np

from .curves import distribution_formula
from .formulas import KINDS, Formula
from .report import EXACT_ROUTE

_RESULTS = (
    ("simulate", "PassageTimes", "sampled", "first passage"),
    ("simulate", "PassageCounts", "sampled", "first passage"),
    ("simulate", "Propagator", "sampled", "propagator"),
    ("exact", "FirstPassage", "exact", "first passage"),
    ("exact", "Propagator", "exact", "propagator"),
)


class Side(NamedTuple):
    """One side of a comparison."""

    value: Any
    #: "sampled", "exact", "formula", "times", or "default" for the result's own exact solution.
    form: str
    #: "first passage" or "propagator".
    question: str
    name: str

    @property
    def is_sampled(self) -> bool:
        """Whether this is a result of the simulator."""
        return self.form == "sampled"

    @property
    def is_exact(self) -> bool:
        """Whether this is a result of the exact route."""
        return self.form == "exact"


def side_of(value: Any, argument: str, kind: str | None = None, question: str = "") -> Side:
    """Recognise a result or, given the `question` that it answers, what it is held against."""
    side = result_side(value)
    if not question:
        if side is None:
            raise TypeError(
                f"{argument} must be a first passage or a propagator, from simulate or exact, not "
                f"{type(value).__name__}"
            )
        return side
    if side and side.question != question:
        raise TypeError(f"{argument} is a {side.question}, but the result is a {question}")
    if side is None and value is not None:
        side = _other_side(value, argument, kind, question)
    if kind is not None and not (side and getattr(side.value, "function", None) is value):
        raise ValueError(f"kind says what a function is, but {argument} is none. Leave kind out.")
    return side or Side(None, "default", question, EXACT_ROUTE)


def result_side(value: Any) -> Side | None:
    """Recognise a result of either route, without loading a route that is not in use."""
    package = __name__.partition(".")[0]
    for route, name, form, question in _RESULTS:
        if isinstance(value, getattr(sys.modules.get(f"{package}.{route}"), name, ())):
            walkers = getattr(value, "walkers", 0)
            words = f"{walkers:,} walker{'s' * (walkers != 1)}" if walkers else EXACT_ROUTE
            return Side(value, form, question, words)
    return None


def exact_passage(result: Any, solution: Any, target: Any) -> tuple[Any, Any]:
    """Return the solution for all the walkers, and the target to look at, if any."""
    from .. import exact

    if solution is not None and solution.condition is None:
        return solution, target
    problem = (result if solution is None else solution).passage
    if solution is not None:
        if target is not None and target != solution.condition:
            raise ValueError(
                f"target is {target!r}, but the solution is for {solution.condition!r}"
            )
        target = solution.condition
    start = problem.start.labelled(problem.walk)
    # Digits far below one walker's share cost time and change nothing.
    tolerance = float(np.clip(0.1 / result.walkers, 1e-9, 1e-7))
    question = {"start": start, "target": problem.target_labels, "tolerance": tolerance}
    return exact.first_passage(problem.walk, **question), target


def _other_side(value: Any, argument: str, kind: str | None, question: str) -> Side:
    is_passage = question == "first passage"
    if isinstance(value, type):
        raise TypeError(f"{argument} is the class {value.__name__}; call it with its parameters")
    if is_passage and (formula := distribution_formula(value)):
        return Side(formula, "formula", question, _distribution_name(value))
    if is_passage and not callable(value) and np.ndim(value) > 0:
        return Side(value, "times", question, f"{len(value):,} given times")
    if not callable(value):
        others = "a SciPy distribution, a list of times " if is_passage else "a sampled one "
        raise TypeError(
            f"{argument} must be an exact {question}, {others}or a function, not "
            f"{type(value).__name__}"
        )
    allowed = KINDS[:-1] if is_passage else KINDS[-2:]
    kind = "propagator" if kind is None and not is_passage else kind
    if kind is None or kind not in allowed:
        choices = ", ".join(f'kind="{name}"' for name in allowed)
        given = "" if kind is None else f", not {kind!r}"
        raise ValueError(f"{argument} is a function, so say which it is: one of {choices}{given}")
    formula = Formula(value, kind)
    return Side(formula, "formula", question, formula.name)


def _distribution_name(distribution: Any) -> str:
    family = getattr(getattr(distribution, "dist", distribution), "name", None)
    if isinstance(family, str):
        return f"SciPy's {family} distribution"
    text = str(distribution)
    return text if len(text) <= 80 and not text.startswith("<") else "the given distribution"
