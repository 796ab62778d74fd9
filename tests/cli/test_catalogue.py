"""The catalogue's checks have seeds, and a false-alarm rate of at most 1e-3 together."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import special

import hctrw_mc as hc
from hctrw_mc.cli import power_laws, trapping
from hctrw_mc.cli.running import build_problems, solve_problem
from hctrw_mc.cli.scenario.files import built_in, read_plan
from hctrw_mc.simulate.tails.strata import Tilting


def one_jump(law):
    walk = hc.Walk([[0, 1], [0, 0]], law)
    return walk, hc.exact.first_passage(walk, start=0, target=1)


def test_every_scenario_has_its_traps_exponent_and_seeds_of_its_own():
    files = built_in("catalogue")
    assert sorted(trapping.ORDER) == sorted(files)
    plans = [read_plan(files[name], {}) for name in trapping.ORDER]
    problems = [problem for plan in plans for problem in build_problems(plan).values()]
    alphas = [0.1, 0.3, 0.5, 0.7, 0.95]
    limits = [*alphas, *alphas, 0.4, 0.4, 0.6, 0.6, np.inf, np.inf, 0.5, np.inf, 1.5, 0.5, 0.5]
    limits += [0.8]
    assert [solve_problem(problem).tail().exponent for problem in problems] == limits
    seeds = {plan.common.seed + n for plan in plans for n in range(len(plan.cases))}
    assert len(seeds) == len(problems)


@pytest.mark.long
def test_the_significance_is_shared_across_scenarios(hctrw, monkeypatch):
    monkeypatch.setattr(trapping, "ORDER", ["mixed-exponents", "mortal"])
    done = hctrw("catalogue --walkers 2000 --json --no-plot")
    cases = done.json["cases"]
    assert (done.code, done.json["verdict"]) == (0, "passed")
    assert [case["check"]["significance"] for case in cases] == [1e-3 / 6] * 3
    assert [case["tail_exponent"]["limit"] for case in cases] == [0.4, 0.4, 0.5]
    assert {case["tail_exponent"]["regime"] for case in cases} == {"asymptotic"}
    # A walker that starts 49 sites from the target visits each site behind it 2 * 49 times.
    shallow = cases[1]["power_law"]
    assert shallow["exponent"]["value"] == pytest.approx(0.4, abs=1e-3)
    assert shallow["amplitude"]["value"] == pytest.approx(98 * 1e-6**0.4 / special.gamma(0.6), 1e-3)


def test_the_table_and_the_figure(hctrw, monkeypatch):
    monkeypatch.setattr(trapping, "ORDER", ["comb"])
    code, out, _ = hctrw("catalogue --walkers 2000 --seed 5")
    _, plain, tips, *_ = out.splitlines()
    assert code == 0
    assert plain.split()[:3] == ["comb:", "plain", "passed"]
    assert ("none" in plain, "none" in tips) == (True, False)
    assert re.search(r"plain +no power law\ncomb: traps at tips +asymptotic +passed", out)
    assert Path("catalogue.png").stat().st_size > 10_000


@pytest.mark.parametrize("above", [0.5, 5.0])
def test_the_exponent_that_a_fit_tends_to(above):
    expected = np.exp(-above) / special.exp1(above)
    found = trapping.mean_exponent(one_jump(hc.Exponential())[1], above, expected)
    assert found == pytest.approx(expected, rel=1e-5)
    expected = 1 / (1 + above) / np.log1p(1 / above)
    found = trapping.mean_exponent(one_jump(hc.Lomax(1.0))[1], above, expected)
    assert found == pytest.approx(expected, rel=1e-5)


def test_a_wrong_amplitude_fails_the_catalogue(hctrw, monkeypatch):
    right = Tilting.log_envelope
    monkeypatch.setattr(Tilting, "log_envelope", lambda *given: right(*given) + 0.02)
    monkeypatch.setattr(trapping, "ORDER", ["pareto-well"])
    code, out, _ = hctrw("catalogue --walkers 2000 --no-plot")
    assert code == 1 and "pareto-well, its power law: Check failed" in out


def test_a_limit_beyond_a_samples_reach_is_not_claimed():
    solution = one_jump(hc.Mixture([hc.Exponential(), hc.MittagLeffler(0.5)], [1, 1e-6]))[1]
    assert power_laws.asymptotic_time(solution, power_laws.PLAIN) is None
    # The next term of the Mittag-Leffler tail is 1 / (2 t) of the first.
    assert 5e3 < power_laws.asymptotic_time(solution, power_laws.STEERED) < 1e8
