"""Draw one time each from many different laws, without leaving compiled code.

A law is a path through *nodes*. A node names a sampler and holds four words: a scale, the sampler's
two parameters, and the link to the next node. The time is the sum along the path, so a sum of
laws is a row of nodes. The last holds a fixed delay in place of its link. A mixture starts with a
*choice*, which draws no time, and at the chance in its first parameter follows the link in its
second. The draws are sorted by sampler, and each sampler then fills whole vectors.

A *link* is `LINK`, plus the sampler's number shifted by `SAMPLER_SHIFT`, plus the node's position.
Read as a float it is not a number, so it can stand in the place of a time scale.
"""

from typing import Any, NamedTuple

from ..._compile import inlined, lean_kernel
from ..._types import Array, Floats, Ints
from .calls import call
from .records import load_records, pick_pairs
from .variates import load_state, store_state, uniform
from .vector import (
    PAIR,
    WIDTH,
    as_reals,
    as_words,
    bits,
    consecutive,
    count,
    load,
    select,
    set_lanes,
    signed_less,
    spread,
    store,
    unsigned,
    wide,
)

LINK, SAMPLER_SHIFT = 0x7FF8 << 48, 40
NODE_WORDS = 4
#: No link, and no delay.
END = 0
#: What a link to a choice has for its sampler's number.
CHOICE = 0
#: The most draws that are sorted at once.
BATCH = 1024
#: The shapes of a `Desk`'s arrays.
DESK_WORDS, DESK_REALS = (7, BATCH + PAIR), (4, BATCH + PAIR)

_POSITION_BITS = 2**SAMPLER_SHIFT - 1


class Library(NamedTuple):
    """Some laws, as nodes."""

    nodes: Floats  # flat
    data: Floats  # quantile tables and alias slots
    samplers: Ints  # from 1 on: an address, where its data begin, whether it has two parameters
    has_choices: bool
    has_sums: bool  # whether any node but a choice links to another
    has_delays: bool  # or that, or whether any adds a delay
    # Whether one sampler serves all, with no choice or sum, and only 0 and inf come beside links.
    is_alone: bool
    follow: int  # the address of `follow_links`


class Desk(NamedTuple):
    """What one thread needs to draw from a library: a generator's state, and scratch."""

    state: Array
    words: Ints
    reals: Floats


@inlined
def draw_linked(library: Library, desk: Desk, links: Ints, times: Floats) -> None:
    """Run `follow_links` from a kernel, without compiling it into that kernel."""
    call(library.follow, (library, desk, links, times))


@inlined
def _leads_to(link: Any, sampler: int) -> Any:
    return link >> SAMPLER_SHIFT == (LINK >> SAMPLER_SHIFT) + sampler


@inlined
def _choose(library: Library, desk: Desk, links: Ints, size: int, chosen: Ints) -> None:
    """Follow each link past all its choices."""
    state, positions, pending = load_state(desk.state), desk.words[0], 1
    while pending:
        pending = 0
        for i in range(0, size, WIDTH):
            link = load(links, i)
            store(positions, i, select(_leads_to(link, CHOICE), link & _POSITION_BITS, 0))
        for i in range(0, size, WIDTH):
            link = load(links, i)
            _, chance, rare, common = load_records(library.nodes, positions, i)
            u, state = uniform(state)
            taken = as_words(select(u < chance, rare, common))
            link = select(_leads_to(link, CHOICE), taken, link)
            store(chosen, i, link)
            pending |= bits(_leads_to(link, CHOICE))
        links = chosen
    store_state(desk.state, state)


@inlined
def _sort_out(sampler: int, links: Ints, places: Ints, size: int, desk: Desk) -> int:
    """List the nodes of one sampler among `size` links, and the places of their times."""
    positions, own_places, found = desk.words[0], desk.words[1], 0
    for i in range(0, size, WIDTH):
        is_own = _leads_to(load(links, i), sampler)
        store(own_places, found, set_lanes(is_own) + i)
        found += count(is_own)
    for j in range(found):
        positions[j] = links[unsigned(own_places[j])]
    for j in range(found if len(places) else 0):
        own_places[j] = places[unsigned(own_places[j])]
    store(positions, found, spread(positions[0]))
    return found


@inlined
def _draw_nodes(library: Library, sampler: int, links: Ints, found: int, desk: Desk) -> None:
    """Draw the listed nodes' variates into the first row of reals, and note their next links."""
    size, following = (found + PAIR - 1) & -PAIR, desk.words[2]
    values, scales, first, second = desk.reals[0], desk.reals[1], desk.reals[2], desk.reals[3]
    nodes = library.nodes
    for i in range(0, found, WIDTH):
        scale, one = pick_pairs(nodes, links, i, _POSITION_BITS)
        store(scales, i, scale)
        store(first, i, one)
    if library.has_delays or library.samplers[sampler, 2]:
        for i in range(0, found, WIDTH):
            other, link = pick_pairs(nodes[2:], links, i, _POSITION_BITS)
            store(second, i, other)
            store(following, i, as_words(link))
    if found <= size - WIDTH:  # samplers fill pairs of vectors
        store(first, size - WIDTH, load(first, 0))
        store(second, size - WIDTH, load(second, 0))
    data = library.data[library.samplers[sampler, 1] :]
    call(library.samplers[sampler, 0], (desk.state, first, second, data, values[:size]))


@inlined
def _scaled(library: Library, desk: Desk, i: int) -> Any:
    """Return the times of the variates that were just drawn, from `i` on."""
    times = load(desk.reals[0], i) * load(desk.reals[1], i)
    if library.has_delays:
        link = load(desk.words[2], i)
        times = times + select(link < LINK, as_reals(link), 0.0)
    return times


@inlined
def _queue_following(found: int, desk: Desk, links: Ints, places: Ints, size: int) -> int:
    following, own_places, first = desk.words[2], desk.words[1], size
    for i in range(0, found, WIDTH):
        goes_on = (load(following, i) >= LINK) & (consecutive(i) < found)
        store(places, size, set_lanes(goes_on) + i)
        size += count(goes_on)
    for j in range(first, size):
        entry = unsigned(places[unsigned(j)])
        links[unsigned(j)], places[unsigned(j)] = following[entry], own_places[entry]
    store(links, size, spread(END))
    return size


@inlined
def _draw_all(library: Library, desk: Desk, links: Ints, size: int, times: Floats) -> None:
    """Serve a lone sampler without sorting. The bits of 0 and inf point at node 0, harmlessly."""
    _draw_nodes(library, wide(1), links, size, desk)
    for i in range(0, size, WIDTH):
        link = load(links, i)
        time = select(signed_less(spread(LINK), link), _scaled(library, desk, i), as_reals(link))
        store(times, i, time)


@lean_kernel
def follow_links(library: Library, desk: Desk, links: Ints, times: Floats) -> None:
    """Draw into `times` for each word of `links` that is a link; both hold whole vectors."""
    for first in range(0, len(links), BATCH):
        size, out = min(len(links) - first, BATCH), times[first:]
        if library.is_alone:
            _draw_all(library, desk, links[first:], size, out)
            continue
        # The desk's rows 3 and 4, and 5 and 6, take turns to hold links and their times' places.
        now, places, row = links[first:], links[:0], 3
        while size:
            following = 0
            if library.has_choices:
                _choose(library, desk, now, size, desk.words[8 - row])
                now = desk.words[8 - row]
            for sampler in range(1, len(library.samplers)):
                found = _sort_out(sampler, now, places, size, desk)
                if not found:
                    continue
                _draw_nodes(library, sampler, desk.words[0], found, desk)
                values, own_places = desk.reals[0], desk.words[1]
                for i in range(0, found, WIDTH):
                    store(values, i, _scaled(library, desk, i))
                if len(places):
                    for j in range(found):
                        out[unsigned(own_places[j])] += values[j]
                else:
                    for j in range(found):
                        out[unsigned(own_places[j])] = values[j]
                if library.has_sums:
                    queue = desk.words[row], desk.words[row + 1]
                    following = _queue_following(found, desk, queue[0], queue[1], following)
            size, now, places, row = following, desk.words[row], desk.words[row + 1], 8 - row
