"""A random walk, written in a random dialect, reads back the same, or loudly, or not at all."""

import warnings
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import hctrw_mc as hc

NAMES = ["Bank", "Mill Pond", "Weir", "Zürich", "Oval", "Kew", "Ham"]
HEADERS = [
    ("source", "target", "weight"),
    ("from_node", "to_node", "Weight"),
    ("reactant", "product", "rate"),
    ("Node1", "Node2", "weight"),
    ("i", "j", "rate"),
    ("here", "there", "k"),
]
DELIMITERS = [",", ";", "\t", " "]
TITLES = [
    "Network",
    "My network",
    "Rates of run",
    "Survey, May 2020",
    "Run 5",
    "Table of all rates",
]


def edge_rows(rng, weights, labels):
    """Return a header or None, and the rows of an edge list with its columns in some order."""
    pairs = rng.permutation(np.argwhere(weights))
    columns = [[labels[x] for x in pairs[:, 0]], [labels[y] for y in pairs[:, 1]]]
    names = list(HEADERS[rng.integers(len(HEADERS))])
    if np.ptp(weights[weights > 0]):
        columns.append([float(weights[x, y]) for x, y in pairs])
    names = names[: len(columns)]
    extras = {
        "pipe": [f"P{n}" for n in range(len(pairs))],
        "n": list(range(1, len(pairs) + 1)),
        "length": rng.random(len(pairs)).tolist(),
        "note": ["ok"] * len(pairs),
    }
    for name in rng.choice(list(extras), rng.choice([0, 0, 1, 2]), replace=False):
        place = rng.choice([0, 1, len(columns)])
        names.insert(place, str(name))
        columns.insert(place, extras[name])
    return names if rng.random() < 0.75 else None, list(map(list, zip(*columns, strict=True)))


def matrix_rows(rng, weights, labels, axes):
    """Return the same for a dense matrix that has labels on the given axes."""
    order = rng.permutation(len(labels)) if axes == "both" else range(len(labels))
    rows = weights[:, order].tolist()
    names = [labels[y] for y in order] if axes in ("both", "columns") else None
    if axes in ("both", "rows"):
        rows = [[label, *row] for label, row in zip(labels, rows, strict=True)]
    return [str(rng.choice(["", "site"])), *names] if axes == "both" else names, rows


def written(rng, names, rows):
    delimiter = rng.choice(DELIMITERS)
    spell_integer = rng.choice([str, str, "{:.1f}".format, "{:.18e}".format])
    has_commas = delimiter == ";" and rng.random() < 0.5

    def cell(value):
        if isinstance(value, str):
            value = value.replace(" ", "\xa0") if rng.random() < 0.05 else value
            return f'"{value}"' if delimiter == " " and len(value.split()) != 1 else value
        text = spell_integer(value) if isinstance(value, int) else f"{value:.17g}"
        return text.replace(".", ",") if has_commas else text

    lines = [delimiter.join(map(cell, row)) for row in rows]
    if rng.random() < 0.2:
        other, first = rng.choice([*DELIMITERS, ", "]), rng.choice([0, len(rows) - 1])
        lines[first] = other.join(map(cell, rows[first]))
    if rng.random() < 0.3:
        lines.insert(rng.integers(len(lines) + 1), rng.choice(["", "# checked by hand"]))
    if names:
        lines.insert(0, "# " * (rng.random() < 0.2) + delimiter.join(map(cell, names)))
    if rng.random() < 0.3:
        lines.insert(0, "# " * (rng.random() < 0.5) + rng.choice(TITLES))
    return rng.choice(["\n", "\r\n"]).join(lines).encode(rng.choice(["utf-8", "utf-16"]))


def outcome(number, path):
    rng = np.random.default_rng(number)
    count = int(rng.integers(3, 8))
    is_edge = (rng.random((count, count)) < 0.3) | np.roll(np.eye(count, dtype=bool), 1, 1)
    weights = (
        is_edge * [1.0, rng.integers(1, 9, is_edge.shape), rng.random(is_edge.shape)][number % 3]
    )
    chances = weights / weights.sum(axis=1, keepdims=True)
    labels = [NAMES[:count], list(range(count)), list(range(1, count + 1))][rng.integers(3)]
    axes = rng.choice(["edges"] * 4 + ["both", "rows", "columns", "neither"])
    if axes == "edges":
        names, rows = edge_rows(rng, 1.0 * weights, labels)
    else:
        names, rows = matrix_rows(rng, rng.choice([weights, chances]), labels, axes)
    path.write_bytes(written(rng, names, rows))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hc.io.FileWarning)
        try:
            walk = hc.io.read_network(path)
        except ValueError as error:
            assert str(error).startswith(str(path))
            return "refused"
    if caught:
        return "announced"
    sites = [x.replace("\xa0", " ") if isinstance(x, str) else x for x in walk.sites]
    if axes in ("neither", "columns") and sites == list(range(count)):  # none, or in a comment
        labels = sites
    assert sorted(sites) == sorted(labels), path.read_bytes()
    order = [sites.index(label) for label in labels]
    assert walk.Q.toarray()[np.ix_(order, order)] == pytest.approx(chances), path.read_bytes()
    return "same"


@pytest.mark.long
def test_no_dialect_changes_the_walk_in_silence(tmp_path):
    seen = Counter()

    @seed(0)
    @settings(max_examples=300, deadline=None, database=None)
    @given(st.integers(0, 2**32))
    def reads_back(number):
        seen[outcome(number, tmp_path / "network.txt")] += 1

    reads_back()
    assert seen["same"] > seen.total() / 5  # complaining about everything would pass too
