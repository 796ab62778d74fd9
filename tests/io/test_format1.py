"""Files of format 1 must load for good. Never write the ones in format1/ again."""

from pathlib import Path

import numpy as np
import pytest

import hctrw_mc as hc

FOLDER = Path(__file__).parent / "format1"
TARGET = ("b", 0.5)


@pytest.mark.parametrize("name", ["times.nc", "counts.nc"])
def test_the_model_the_question_and_the_seed(name, edges_of):
    sample = hc.io.load(FOLDER / name)
    assert sample.walk.sites == ["=a", 2, TARGET, "lost"]
    assert edges_of(sample.walk) == [
        ("=a", 2, 1.0, hc.Fixed(1.5)),
        (2, TARGET, 0.75, hc.Fixed(2.0)),
        (2, "lost", 0.25, hc.MittagLeffler(0.5, 3.0)),
    ]
    assert (sample.start.labelled(sample.walk), sample.passage.target_labels) == ("=a", [TARGET])
    assert (sample.walkers, sample.seed, sample.method) == (8, 2**70, "step")


def test_times():
    sample = hc.io.load(FOLDER / "times.nc")
    assert sample.times.tolist() == [np.inf, *[3.5] * 6, np.inf]
    assert (sample.horizon, sample.never_count, sample.censored_count) == (np.inf, 2, 0)


def test_counts():
    sample = hc.io.load(FOLDER / "counts.nc")
    assert (sample.edges.tolist(), sample.counts.tolist()) == ([1, 3, 4], [[0, 0, 6, 0]])
    assert (sample.horizon, sample.never_count, sample.censored_count) == (100, 1, 1)
    assert (sample.moments.size, sample.moments.mean) == (6, 3.5)
