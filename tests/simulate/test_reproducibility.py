import collections
import multiprocessing
import os
import pty
import signal
import subprocess
import sys
import textwrap
import time

import numpy as np
import pytest

import hctrw_mc as hc
from hctrw_mc import simulate
from hctrw_mc.model.question import Question
from hctrw_mc.simulate.leap import tally
from hctrw_mc.simulate.methods import passage_plan
from hctrw_mc.simulate.running.streams import Streams, chunks, merged
from hctrw_mc.simulate.step import stepping
from hctrw_mc.simulate.step.sampler import Sampler

WALK = (
    hc.graphs.interval(12)
    .with_travel(hc.MittagLeffler(0.5), source=4)
    .with_travel(hc.Custom(lambda rng, size: rng.random(size)), source=7)
)


def times(method="step", **options):
    run = {"start": 6, "target": 1, "walkers": 6000, "method": method} | options
    return simulate.first_passage(WALK, **run).times


def joined(sampler, run):
    walkers = sum(chunk.size for chunk in run)
    assert walkers <= sampler.most_joined
    found = np.full(walkers, np.nan), np.full(walkers, -9, np.int32)
    sampler.sample_chunks(7, run, lambda _: None, *found)
    return found


@pytest.mark.parametrize("method", ["step", "leap", "auto"])
def test_threads_do_not_change_a_passage(method):
    one = times(method, rng=1, threads=1)
    np.testing.assert_array_equal(times(method, rng=1, threads=5), one)
    assert not np.isin(times(method, rng=2), one).any()
    assert len(set(one)) == len(one)


@pytest.mark.parametrize("law", [hc.Exponential(), hc.Lomax(0.7), hc.Lomax(np.arange(1, 7) / 4)])
def test_chunks_in_one_kernel_give_what_each_gives_alone(law, monkeypatch):
    monkeypatch.setattr(stepping, "_JUMPS_PER_CALL", 64)  # so that calls also end between chunks
    question = Question.read(hc.graphs.interval(6, law), {3: 1, 5: 2}, 1)
    sampler, run = Sampler(stepping.stepper_for(question), 30.0), list(chunks(1027))
    alone = [sampler.sample(Streams(7, c.number), c.size, lambda _: None) for c in run]
    np.testing.assert_array_equal(joined(sampler, run), np.hstack(alone))


SHAPES = np.arange(1, 13) / 4


@pytest.mark.parametrize(
    "law",
    [
        hc.Exponential(SHAPES),
        hc.Mixture([hc.MittagLeffler(0.5), hc.Lomax(0.7) + 1], [SHAPES, 1]),
        hc.Lomax(SHAPES),
        hc.Empirical(np.arange(40.0)),
        hc.Custom(lambda rng, size: rng.random(size)),
    ],
    ids=["exponential", "mixture", "shapes", "empirical", "bare"],
)
@pytest.mark.parametrize("start", [6, {3: 1, 9: 2}])
def test_chunks_that_leap_together_give_what_each_gives_alone(law, start, monkeypatch):
    monkeypatch.setattr(tally, "_DRAWS_PER_CALL", 2**13)  # so that calls also end within tiles
    targets = 1 if start == 6 else [1, 12]
    question = Question.read(hc.graphs.interval(12, law), start, targets)
    sampler, run = passage_plan(question, "leap").sampler, list(chunks(11_003))[-4:]
    alone = [joined(sampler, [chunk]) for chunk in run]
    np.testing.assert_array_equal(joined(sampler, run), np.hstack(alone))


def test_threads_do_not_change_sums():
    run = {"start": 6, "times": [3, 30], "walkers": 9000, "rng": 1}
    for verb, name in (simulate.propagator, "counts"), (simulate.displacement, "power_sums"):
        one, many = (getattr(verb(WALK, **run, threads=n), name) for n in (1, 5))
        np.testing.assert_array_equal(one, many)


def times_in_a_child(_):
    return times(rng=1, threads=2)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_fork_gives_the_same_times():
    before = times(rng=1, threads=2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.map_async(times_in_a_child, [0]).get(60)[0], before)


@pytest.mark.parametrize(
    "rng",
    [None, 5, 2**200, np.random.SeedSequence(5), np.random.SeedSequence(5).spawn(1)[0],
     np.random.default_rng(5)],
)  # fmt: skip
def test_the_recorded_seed_repeats_the_result(rng):
    mc = simulate.first_passage(WALK, start=6, target=1, walkers=50, rng=rng, method="step")
    np.testing.assert_array_equal(times(rng=mc.seed, walkers=50), mc.times)


def test_generators_and_spawned_sequences_give_fresh_streams():
    generator, parent = np.random.default_rng(5), np.random.SeedSequence(5)
    samples = [
        times(rng=rng, walkers=600) for rng in (generator, generator, parent, *parent.spawn(2))
    ]
    assert len(set(np.concatenate(samples))) == 5 * 600


def test_a_longer_run_starts_with_the_same_chunks():
    short, long = list(chunks(10**6 + 1)), list(chunks(10**8))
    assert short[:-1] == long[: len(short) - 1]
    assert [chunk.is_cut for chunk in short[-2:]] == [False, True]
    assert sum(chunk.size for chunk in long) == 10**8


def test_chunk_sizes_stay_as_stored_checkpoints_expect():
    sizes = collections.Counter(chunk.size for chunk in chunks(2**27))
    assert sizes == {512: 16, 1024: 8, 2048: 8, 4096: 504} | {2**k: 256 for k in range(13, 19)}


def test_merged_chunks_end_where_plain_ones_do():
    plain = list(chunks(9216))
    assert list(merged(iter(plain), 1)) == plain
    assert list(merged(iter(plain), 4096)) == [
        (0, 0, 4096, False),
        (8, 4096, 4096, False),
        (16, 8192, 1024, True),  # a longer run has more in it
    ]
    assert next(merged(iter(plain[3:]), 4096)) == (3, 1536, 2560, False)
    wide = list(chunks(10**6, largest=5000))
    assert list(merged(iter(wide), 4096))[8:] == wide[32:]


def child(body, **streams):
    """Start a run that prints a line once it is warm, and would then never end."""
    script = f"""
        import hctrw_mc as hc
        def run(bias, walkers):
            {body}
        run(0, 2)
        print("warm", flush=True)
        try:
            run(0.5, 1)
        except KeyboardInterrupt:
            print("interrupted")
    """
    command = [sys.executable, "-c", textwrap.dedent(script)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **streams)
    assert process.stdout.readline() == "warm\n"
    return process


# Both take minutes, which is too little for a warning.
STUCK = (
    "hc.simulate.first_passage(hc.graphs.interval(22, bias=bias), start=20, target=1, "
    "walkers=4 * walkers, method='step')"
)
DRAWING = (
    "hc.simulate.first_passage(hc.graphs.interval(18, hc.Custom(lambda rng, n: rng.random(n)), "
    "bias=bias), start=16, target=1, walkers=100 * walkers, method='leap')"
)


@pytest.mark.parametrize("body", [STUCK, DRAWING])
@pytest.mark.long
def test_ctrl_c_ends_a_stuck_run_which_is_quiet_in_a_pipe(body):
    with child(body, stderr=subprocess.PIPE) as process:
        try:
            time.sleep(1.5)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60) == ("interrupted\n", "")
        finally:
            process.kill()


@pytest.mark.long
def test_a_terminal_shows_progress():
    import termios

    terminal, end = pty.openpty()
    termios.tcsetwinsize(end, (24, 80))
    with child(STUCK, stderr=end) as process:
        os.close(end)
        try:
            assert b"Sampling" in os.read(terminal, 200)
        finally:
            process.kill()
            os.close(terminal)
