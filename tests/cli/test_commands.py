"""The checks that must pass here have seeds, and each a false-alarm rate of at most 1e-3."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import hctrw_mc as hc
from hctrw_mc.cli import running

# A walker from A ends at B or at C, after a mean time of 0.75 * 2 + 0.25 * (4 + 8).
EDGES = "from,to,weight,time\nA,B,3,2\nA,$M$,1,4\n$M$,C,1,8\n"
ASK = "first-passage e.csv --start A --target B --target C --walkers 2000 --seed 1"
QUIET = f"{ASK} --no-plot"


def test_the_main_job(hctrw):
    code, out, err = hctrw("run trap --walkers 5000")
    assert (code, err) == (0, "")
    assert out.count("Check passed") == out.count("could have revealed") == 3
    margins = re.findall(r"is (\S+) standard errors off; (\S+) would have failed", out)
    assert [float(worst) < float(limit) for worst, limit in margins] == [True] * 3
    assert f"{48 / np.sqrt(np.pi):.4g} t^-0.5" in out  # 48 visits to the trap
    assert out.endswith("(significance 0.001, shared by 3 checks).\nPlot: trap.png\n")
    assert Path("trap.png").read_bytes().startswith(b"\x89PNG")


def test_json_with_infinities_and_files_for_variants(hctrw):
    facts = hctrw("run trap --walkers 1e3 --seed 7 --json --no-plot --save t.nc").json
    assert (facts["verdict"], facts["plot"]) == ("passed", None)
    assert [case["exact"]["mean"] for case in facts["cases"]] == [pytest.approx(7350), "inf", "inf"]
    assert [case["check"]["significance"] for case in facts["cases"]] == [1e-3 / 3] * 3
    saved = [hc.io.load(f"t-{n}.nc") for n in (1, 2, 3)]
    assert [(sample.seed, sample.walkers) for sample in saved] == [(7, 1000), (8, 1000), (9, 1000)]


@pytest.mark.parametrize("route", ["both", "sampled", "exact"])
def test_a_first_passage_on_a_file(route, hctrw):
    done = hctrw(f"{ASK} --route {route} --json --save r.csv --plot r.svg", e_csv=EDGES)
    (case,) = done.json["cases"]
    assert (done.code, done.json["verdict"]) == (0, "passed" if route == "both" else None)
    assert (case["sampled"] is None, case["exact"] is None) == (
        route == "exact",
        route == "sampled",
    )
    if case["exact"]:
        assert (case["exact"]["mean"], *case["exact"]["splitting"]) == pytest.approx(
            (4.5, 0.75, 0.25)
        )
    assert Path("r.csv").read_text().startswith("time,pdf" if route == "exact" else "walker,time")
    assert "<svg" in Path("r.svg").read_text()


@pytest.mark.parametrize("times", ["2", "0:2:3"])
def test_a_propagator_on_a_file(times, hctrw):
    line = f"propagator e.csv --start $M$ --times {times} --walkers 2000 --seed 1"
    (case,) = hctrw(f"{line} --json --no-plot", e_csv=EDGES).json["cases"]
    stay = case["exact"]["probability"][-1][case["sites"].index("$M$")]
    assert stay == pytest.approx(np.exp(-2 / 8))
    assert hctrw(line).out.endswith("Plot: e-propagator.png\n")


@pytest.mark.long
def test_a_hopeless_sample_leaves_the_exact_answer(hctrw):
    line = "propagator e.csv --start a --times 1e20 --walkers 99 --seed 1 --json --no-plot"
    (case,) = hctrw(line, e_csv="source,dest,time\na,b,1\nb,a,3\n").json["cases"]
    assert case["sampled"]["method"] == "leap"
    stepped = hctrw(f"{line} --method step")
    assert (stepped.code, stepped.json["cases"][0]["sampled"]) == (0, None)
    assert stepped.json["cases"][0]["exact"]["probability"][0] == pytest.approx([0.25, 0.75])
    assert "years" in stepped.err
    assert "--method auto" in stepped.err
    assert hctrw(f"{line} --method step --route sampled").code == 2


def test_options_reach_the_simulator(hctrw):
    line = f"{QUIET} --method step --horizon 5 --bins 0.1:10:5 --threads 1 --save r.nc"
    code, out, _ = hctrw(line, e_csv=EDGES)
    how = {"walkers": 2000, "rng": 1, "method": "step", "horizon": 5}
    expected = hc.simulate.first_passage(
        hc.io.read_edges("e.csv"),
        start="A",
        target=["B", "C"],
        bins=np.geomspace(0.1, 10, 5),
        **how,
    )
    np.testing.assert_array_equal(hc.io.load("r.nc").counts, expected.counts)
    assert code == 0
    assert f"{expected.censored:,} walkers were censored" in out


def test_a_checkpoint_keeps_its_seed_and_extends(hctrw):
    line = "first-passage e.csv --start A --target B --route sampled --no-plot --json"
    first = hctrw(f"{line} --walkers 600 --checkpoint c", e_csv=EDGES).json["cases"][0]["sampled"]
    hctrw(f"{line} --walkers 900 --checkpoint c --save resumed.nc")
    hctrw(f"{line} --walkers 900 --seed {first['seed']} --save whole.nc")
    np.testing.assert_array_equal(hc.io.load("resumed.nc").times, hc.io.load("whole.nc").times)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_scheduler_gives_the_same_sample(hctrw):
    from distributed import LocalCluster

    where = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_port": 0}
    with LocalCluster(
        n_workers=1, processes=False, dashboard_address="127.0.0.1:0", **where
    ) as pool:
        done = hctrw(f"{QUIET} --scheduler {pool.scheduler_address} --save far.nc", e_csv=EDGES)
        assert done.code == 0, done.err
        assert pool.scheduler.n_tasks > 0
    hctrw(f"{QUIET} --save near.nc")
    np.testing.assert_array_equal(hc.io.load("far.nc").times, hc.io.load("near.nc").times)


def test_a_wrong_solution_fails_with_its_own_exit_code(hctrw, monkeypatch):
    def solve_a_slower_walk(problem):
        slower = problem.walk.with_travel(hc.Exponential(4), source="A")
        return hc.exact.first_passage(slower, **problem.arguments)

    monkeypatch.setattr(running, "solve_problem", solve_a_slower_walk)
    code, out, _ = hctrw(QUIET, e_csv=EDGES)
    assert code == 1
    assert "Worst disagreement" in out
    assert "Verdict: failed" in out


def test_too_few_walkers_are_inconclusive(hctrw):
    code, out, _ = hctrw(f"{QUIET} --walkers 1", e_csv=EDGES)
    assert code == 3
    assert "Verdict: inconclusive" in out


def test_a_crash_is_not_taken_for_a_failed_check(hctrw, monkeypatch):
    monkeypatch.setattr(running, "solve_problem", lambda problem: [][0])
    code, _, err = hctrw(f"{QUIET} --route exact", e_csv=EDGES)
    assert code == 70
    assert "Traceback" in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run trapp", "Did you mean 'trap'?"),
        ("run absent.toml", "absent.toml: No such file"),
        ("run e.csv", "hctrw first-passage"),
        ("run circular --bins 10", "--bins is for a first passage"),
        ("run trap --walkers many", "--walkers needs a number"),
        ("run trap --walkers 0", "walkers should be greater"),
        ("run trap --plot p.doc", "picture format"),
        ("run trap --plot absent/p.png", "absent: There is no such folder"),
        ("run trap --save r.txt", ".nc"),
        ("first-passage absent.csv --start 1", "absent.csv: No such file"),
        ("first-passage e.csv --target B", "start: it is missing"),
        ("first-passage e.csv --start a --target B", "Did you mean 'A'?"),
        ("first-passage e.csv --start B --target A", "no target ('A') can be reached"),
        (f"{QUIET} --save e.csv", "already uses"),
        (f"{QUIET} --time minutes", "e.csv, line 1: there is no column 'minutes'"),
        (f"{QUIET} --temperature 1", "an edge list has no option 'temperature'"),
        (f"{QUIET} --walkers 1e14", "--bins"),
        (f"{QUIET} --scheduler nonsense://x", "unknown address scheme"),
        ("info d.txt", "Say which: --header or --no-header"),
        ("examples trap --copy e.csv", "e.csv: File exists"),
    ],
)
def test_bad_input_gets_one_message(line, message, hctrw):
    code, _, err = hctrw(line, e_csv=EDGES, d_txt="x y\na b\n")
    assert (code, err.count("\n")) == (2, 1)
    assert message in err
    assert sorted(os.listdir()) == ["d.txt", "e.csv"]


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--undirected --weight none", {"directed": False, "weight": False}),
        (
            "--source 1 --dest from --rate time --ignore 2",
            {"source": 1, "dest": "from", "rate": "time", "ignore": 2},
        ),
        ("--law fixed", {"law": "Fixed"}),
        ("--law Lomax --parameter alpha=2 --time time", {"law": hc.Lomax(2), "time": "time"}),
        ("--law Lomax --parameter alpha=2 --time none", {"law": hc.Lomax(2), "time": False}),
    ],
)
def test_flags_reach_the_reader(flags, options, hctrw):
    facts = hctrw(f"info e.csv {flags} --json", e_csv=EDGES).json
    assert facts["fingerprint"] == hc.io.read_edges("e.csv", **options).fingerprint


def test_pore_networks_and_landscapes_have_usual_ends(hctrw):
    rock = {"R_node1_dat": "2 1 1 1\n1 0 0 0\n2 1 0 0\n", "R_node2_dat": "1 6\n2 1\n"}
    rock["R_link1_dat"] = "2\n1 -1 1 1 0.25 1\n2 1 0 2 0.25 2\n"
    done = hctrw("first-passage R --diffusivity 0.5 --route exact --no-plot --json", **rock)
    assert done.json["cases"][0]["exact"]["mean"] == pytest.approx(6 / (0.5 * 2))
    assert done.err == f"Note: {done.json['notes'][0]}\n"
    assert "1 of 2 pores" in done.err
    # Minima 1 and 2 each lead to 3 only, over barriers of 2 and 1.
    files = {"min_data": "0 0 1\n1 0 1\n0 0 1\n", "ts_data": "2 0 1 1 3\n2 0 1 2 3\n"}
    line = "first-passage . --temperature 1 --route exact --no-plot --json"
    done = hctrw(line, **files, min_A="2\n1 2\n", min_B="1\n3\n")
    mean = 2 * np.pi * np.average(np.exp([2, 1]), weights=np.exp([0, -1]))
    assert done.json["cases"][0]["exact"]["mean"] == pytest.approx(mean)
    assert hctrw(f"{line} --start min.A --target 3").json == done.json
    out = hctrw(line.removesuffix("--json")).out
    assert 'from min.A to min.B, which PATHSAMPLE calls "BA"' in out


def test_examples_are_listed_printed_and_copied(hctrw):
    assert {"trap", "asymmetric", "profiles", "circular", "comb"} < set(
        hctrw("examples").out.split()
    )
    hctrw("examples circular --copy mine.toml")
    assert Path("mine.toml").read_text() == hctrw("examples circular").out
    assert hctrw("run mine.toml --walkers 1000 --plot c.pdf").code == 0


@pytest.mark.parametrize("command", ["", "run", "first-passage", "propagator", "catalogue"])
def test_help_has_examples(command, hctrw):
    code, out, _ = hctrw(f"{command} --help")
    assert code == 0
    assert f" hctrw {command}" in out.partition("For example:")[2]


def test_version_as_a_module():
    done = subprocess.run([sys.executable, "-m", "hctrw_mc", "--version"], capture_output=True)
    assert (done.returncode, done.stdout.split()) == (0, [b"hctrw", hc.__version__.encode()])


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@pytest.mark.long
def test_ctrl_c_is_quiet(tmp_path):
    line = "-m hctrw_mc run trap --walkers 1e7 --bins 1:1e9 --method step --no-plot"
    with subprocess.Popen(
        [sys.executable, *line.split()],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        try:
            child.stdout.readline()
            time.sleep(1.5)
            child.send_signal(signal.SIGINT)
            _, err = child.communicate(timeout=120)
        finally:
            child.kill()
    assert (child.returncode, err) == (130, b"Interrupted.\n")


def test_flags_take_no_value_in_the_help(hctrw):
    assert "<bool>" not in hctrw("--help").out + hctrw("first-passage --help").out


def test_censoring_makes_each_share_a_range(hctrw):
    out = hctrw(f"{QUIET} --horizon 1", e_csv=EDGES).out
    low, high = map(float, re.search(r"end at B +(\S+) to (\S+)", out).groups())
    assert low < 0.75 < high


def test_an_unreachable_target_suggests_the_flag(hctrw):
    assert "--undirected" in hctrw("first-passage e.csv --start B --target A", e_csv=EDGES).err


@pytest.mark.skipif(os.name != "posix", reason="only there does Python end itself by a signal")
def test_ctrl_c_in_generated_code_gives_the_same_status(tmp_path):
    """numba and dataclasses run source text that they have written, and Ctrl-C may land in it."""
    lines = [
        "from hctrw_mc.cli import commands, main",
        "commands.app = lambda **_: exec('raise KeyboardInterrupt')",
        "main()",
    ]
    (tmp_path / "interrupted.py").write_text("\n".join(lines))
    assert subprocess.run([sys.executable, "-m", "interrupted"], cwd=tmp_path).returncode == 130
