"""Walks and results as trees of JSON's types and arrays. The keys are part of the file format."""

import dataclasses
from typing import Any

import numpy as np

from ...laws.records import law_from_record, law_to_record
from ...model import Walk
from ...model.edges import Edges
from ...model.law_table import LawTable
from ...model.question import Start, passage_between
from .kinds import class_of
from .labels import sites_from_record, sites_to_record

Record = dict[str, Any]


def walk_to_record(walk: Walk) -> Record:
    """Return all that makes up a walk."""
    return {
        **walk.edges._asdict(),
        "laws": [law_to_record(batch) for batch in walk.laws.batches],
        "coordinates": walk.coordinates,
        "period": walk.period,
        "sites": sites_to_record(walk.sites),
    }


def walk_from_record(record: Record) -> Walk:
    """Rebuild a walk bit for bit."""
    sites = sites_from_record(record["sites"])
    edges = Edges(*(record[name] for name in Edges._fields))
    laws = LawTable(map(law_from_record, record["laws"]))
    # The kernels index with these unchecked.
    within = [(edges.source, len(sites)), (edges.dest, len(sites)), (edges.law, len(laws))]
    if (
        len({len(values) for values in edges[1:]}) > 1
        or any(((values < 0) | (values >= size)).any() for values, size in within)
        or not np.array_equal(edges.indptr, np.searchsorted(edges.source, range(len(sites) + 1)))
    ):
        raise ValueError("the edges do not fit the sites and laws")
    return Walk._from_parts(sites, edges, laws, record["coordinates"], record["period"])


def result_to_record(result: Any, kind: str) -> Record:
    """Return all that makes up a result, apart from its walk."""
    if kind == "exact.FirstPassage":
        fields = {"start": result.passage.start, "targets": result.passage.targets}
        fields |= {"tolerance": result.tolerance, "given": result._given}
    else:
        fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
        del fields["walk"]
    fields["start"] = vars(fields["start"])
    if "runs" in fields:  # as text, since other programs' integers may not hold a seed
        fields["runs"] = [run._asdict() | {"seed": str(run.seed)} for run in fields["runs"]]
    if kind == "simulate.PassageCounts":
        fields["moments"] = fields["moments"]._asdict()
    return fields


def result_from_record(record: Record, kind: str, walk: Walk) -> Any:
    """Undo `result_to_record`."""
    fields: Record = record | {"start": Start(**record["start"])}
    if kind == "exact.FirstPassage":
        passage = passage_between(walk, fields["start"], fields["targets"])
        return class_of(kind)(passage, fields["tolerance"], fields["given"])
    if kind.startswith("simulate."):
        from ...simulate.results.base import Run
        from ...simulate.results.estimates import Moments

        fields["runs"] = tuple(Run(**run | {"seed": int(run["seed"])}) for run in fields["runs"])
        if kind == "simulate.PassageCounts":
            fields["moments"] = Moments(**fields["moments"])
    return class_of(kind)(walk=walk, **fields)
