"""Seeds, chunks of walkers, and the random streams of each chunk.

A chunk's size depends on its number alone, and its streams on that and the seed. So a run gives
the same numbers however its chunks are shared out, and a longer run starts with the same chunks.
Checkpoints end between chunks, so the sizes are part of their format.
"""

import functools
import hashlib
import itertools
import numbers
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array, Ints
from ..kernels.variates import STATE_WORDS

#: Raised by each release in which a seed draws other walkers. Checkpoints record it.
STREAMS_VERSION = 2

SMALLEST_CHUNK, LARGEST_CHUNK = 512, 2**18
# Chunks grow with the run, to spread their fixed cost: quickly up to this size, then slowly.
_EFFICIENT_CHUNK = 4096
_QUICK_GROWTH, _SLOW_GROWTH = 8, 256
_NUMBERS_PER_CHUNK = 2**20
_JOINT_IN_KERNELS, _JOINT_IN_PYTHON = 3, 4  # second keys, beside a chunk's number


class Chunk(NamedTuple):
    """The walkers ``first`` to ``first + size - 1`` of a run."""

    number: int
    first: int
    size: int
    #: Whether the run's end cut the chunk short, so that a longer run would draw it differently.
    is_cut: bool


def chunks(walkers: int, largest: int = LARGEST_CHUNK) -> Iterator[Chunk]:
    """Cut a run into chunks of at most `largest` walkers."""
    number = first = 0
    while first < walkers:
        wanted = max(min(first // _QUICK_GROWTH, _EFFICIENT_CHUNK), first // _SLOW_GROWTH)
        size = min(1 << max(wanted, SMALLEST_CHUNK).bit_length() - 1, largest)
        # The size changes only where `first` passes a power of two.
        starts = range(first, min(1 << first.bit_length(), walkers), size)
        for start in starts:
            is_cut = start + size > walkers
            yield Chunk(number, start, walkers - start if is_cut else size, is_cut)
            number += 1
        first += len(starts) * size


def merged(pending: Iterator[Chunk], smallest: int) -> Iterator[Chunk]:
    """Join chunks of fewer than `smallest` walkers, a power of two, under the first one's number.

    They end where plain chunks do, so a checkpoint stays valid if `smallest` changes.
    """
    for _, group in itertools.groupby(pending, lambda chunk: chunk.first // smallest):
        parts = list(group)
        first, end = parts[0], parts[-1].first + parts[-1].size
        is_short = parts[-1].size < smallest and end % smallest > 0
        yield Chunk(first.number, first.first, end - first.first, parts[-1].is_cut or is_short)


def largest_chunk(numbers_per_walker: int) -> int:
    """Return the most walkers that a chunk may hold, for its working arrays to stay small."""
    return min(max(_NUMBERS_PER_CHUNK // numbers_per_walker, 1), LARGEST_CHUNK)


def resolve_seed(rng: Any) -> int:
    """Return the integer that stands for `rng`, drawing it from a generator."""
    if isinstance(rng, numbers.Integral) and not isinstance(rng, bool):
        if int(rng) < 0:
            raise ValueError(f"rng must not be negative, but is {rng}")
        return int(rng)
    if rng is None:
        rng = np.random.SeedSequence()
    if isinstance(rng, np.random.SeedSequence):
        if isinstance(rng.entropy, numbers.Integral) and not rng.spawn_key:
            return int(rng.entropy)
        return int.from_bytes(rng.generate_state(4).astype("<u4").tobytes(), "little")
    if isinstance(rng, np.random.Generator | np.random.BitGenerator):
        return int.from_bytes(np.random.default_rng(rng).bytes(16), "little")
    raise TypeError(f"rng must be None, an integer, a SeedSequence or a Generator, not {rng!r}")


def _kernel_states(seed: int, keys: Sequence[tuple[int, ...]]) -> Array:
    # A hash gives unrelated states in a fraction of the time that a SeedSequence takes.
    name, size = b" ".join([b"%#x" % seed] + [b"%#x"] * len(keys[0])), 3 * 8 * STATE_WORDS
    digests = b"".join([hashlib.shake_128(name % key).digest(size) for key in keys])
    return np.frombuffer(digests, "<u8").astype(np.uint64).reshape(-1, 3, STATE_WORDS)


class Sequel(NamedTuple):
    """Consecutive chunks as a kernel reads them: where each ends, and its generators' states."""

    ends: Ints
    states: Array

    @classmethod
    def of(cls, seed: int, chunks: Sequence[Chunk]) -> "Sequel":
        """List some chunks, counting walkers from the start of the first."""
        ends = np.array([chunk.size for chunk in chunks], np.int64).cumsum()
        return cls(ends, _kernel_states(seed, [(chunk.number,) for chunk in chunks]))


#: No later chunks.
NO_SEQUEL = Sequel(np.empty(0, np.int64), np.empty((0, 0, 0), np.uint64))


class Streams:
    """A chunk's independent generators: three for the kernels, and one for NumPy samplers."""

    def __init__(self, seed: int, *key: int) -> None:
        self._seed, self._key = seed, key
        states = _kernel_states(seed, [key])[0]
        self.path, self.time, self.variates = states[0], states[1], states[2]

    @functools.cached_property
    def numpy(self) -> np.random.Generator:
        """The generator that laws and users' samplers draw from."""
        sequence = np.random.SeedSequence(self._seed, spawn_key=self._key)
        return np.random.Generator(np.random.SFC64(sequence))


class JointStreams(NamedTuple):
    """Generators for a list whose entries come chunk after chunk, so that one call can serve all.

    Each chunk's entries draw from that chunk's generators alone.
    """

    #: Where each chunk's entries end.
    ends: Ints
    #: For each chunk, a state for kernels.
    states: Array
    #: Gives the streams of the chunk at a position, for what is drawn from Python.
    streams: Callable[[int], Streams]

    @classmethod
    def of(cls, seed: int, chunks: Sequence[Chunk]) -> "JointStreams":
        """List the walkers of some chunks. The generators are others than those of a `Sequel`."""
        ends = np.array([chunk.size for chunk in chunks], np.int64).cumsum()
        states = _kernel_states(seed, [(chunk.number, _JOINT_IN_KERNELS) for chunk in chunks])
        streams = functools.cache(lambda n: Streams(seed, chunks[n].number, _JOINT_IN_PYTHON))
        return cls(ends, np.ascontiguousarray(states[:, 0]), streams)

    @classmethod
    def alone(cls, streams: Streams, entries: int) -> "JointStreams":
        """List entries of one chunk, which go on drawing from its `streams`."""
        return cls(np.array([entries], np.int64), streams.variates[None], lambda _: streams)

    def among(self, places: Ints) -> "JointStreams":
        """Keep the entries at some increasing places."""
        return self._replace(ends=np.searchsorted(places, self.ends))

    def apart(self) -> Iterator[tuple[slice, "JointStreams"]]:
        """Yield the entries of each chunk that has some, and the list of just those."""
        for n, (first, last) in enumerate(itertools.pairwise([0, *self.ends.tolist()])):
            if last > first:
                own = functools.partial(lambda n, _: self.streams(n), n)
                yield (
                    slice(first, last),
                    JointStreams(np.array([last - first]), self.states[n : n + 1], own),
                )
