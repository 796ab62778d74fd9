"""Remember the tables built for a walk's latest questions, for as long as the walk lives."""

import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from ..model.question import Start
from ..model.walk import Walk

Prepared = TypeVar("Prepared")

_QUESTIONS_KEPT = 2
_by_walk: "weakref.WeakKeyDictionary[Walk, dict[Hashable, Any]]" = weakref.WeakKeyDictionary()


def prepared(walk: Walk, start: Start, key: Hashable, build: Callable[[], Prepared]) -> Prepared:
    """Return ``build()``, which depends on the other arguments alone and does not hold `walk`."""
    key = start.sites.tobytes(), start.weights.tobytes(), key
    kept = _by_walk.get(walk, {})
    value = kept[key] if key in kept else build()
    others = [item for item in kept.items() if item[0] != key]
    # Replaced whole, so that threads need no lock, which a fork could leave held.
    _by_walk[walk] = dict([*others, (key, value)][-_QUESTIONS_KEPT:])
    return value
