"""hctrw fit, on synthetic data from SciPy."""

from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import hctrw_mc as hc

COLUMN = """
[graph]
kind = "column"
length = 1
velocity = { guess = 3 }
dispersion = { guess = 0.3 }

[fit]
kind = "cdf"
time = "hours"
value = "mg/l"
scale = 50
"""
T = np.linspace(0.3, 3, 25)


def step_response(t, velocity, dispersion):
    return stats.invgauss.cdf(t, 2 * dispersion / velocity, scale=1 / (2 * dispersion))


VALUES = step_response(T, 1.0, 0.05) + np.random.default_rng(0).normal(0, 0.01, len(T))
DATA = "mg/l;hours\n" + "".join(f"{50 * c};{t}\n" for t, c in zip(T, VALUES, strict=True))


@pytest.mark.long
def test_a_column_is_fitted_drawn_and_saved(hctrw):
    done = hctrw("fit a.toml b.csv --save c.nc", a_toml=COLUMN, b_csv=DATA.replace(".", ","))
    assert (done.code, done.err) == (0, "")
    assert "Fit to 25 points" in done.out
    assert Path("b-a.png").stat().st_size
    best = optimize.curve_fit(step_response, T, VALUES, (1, 0.05))[0]
    assert hc.io.load("c.nc").estimates == pytest.approx(best, rel=1e-5)


def test_columns_in_an_unusual_order_are_announced(hctrw):
    scenario = COLUMN.replace('time = "hours"', "").replace('value = "mg/l"', "")
    assert (
        "second looks more like" in hctrw("fit a.toml b.csv", a_toml=scenario, b_csv="c,t\n1,2").err
    )


def test_censored_times_with_one_parameter_in_two_places(hctrw):
    scenario = """
        graph = { kind = "interval", n = 3, bias = 1 }
        travel = { law = "Exponential", tau = { guess = 1, name = "wait" } }
        fit = { kind = "times", start = 1, target = 3, censored = "cut" }
        [[override]]
        source = 2
        travel = { law = "Gamma", shape = 2, scale = { guess = 1, name = "wait" } }
    """
    times = np.random.default_rng(0).gamma(3, 0.4, 100)
    rows = "".join(f"{min(t, 2)},{int(t > 2)}\n" for t in times)
    done = hctrw("fit a.toml b.csv --json --no-plot", a_toml=scenario, b_csv=f"t,cut\n{rows}")
    data = stats.CensoredData.right_censored(np.minimum(times, 2), times > 2)
    scale = stats.gamma.fit(data, f0=3, floc=0)[-1]
    assert done.json["parameters"] == {"wait": pytest.approx(scale, rel=1e-3)}


@pytest.mark.parametrize(
    ("scenario", "data", "line", "cause"),
    [
        (COLUMN, DATA + "3;-1\n", "", "line 27"),
        (COLUMN, DATA + "x;1\n", "", "line 27"),
        (COLUMN, DATA, "--save b.csv", "already uses"),
        (
            COLUMN.replace("{ guess = 3 }", "{ guess = 3, hihg = 4 }"),
            DATA,
            "",
            "Did you mean 'high'",
        ),
        (COLUMN.replace("{ guess = 3 }", "{ guess = 3, high = 2 }"), DATA, "", "velocity = 3"),
        (COLUMN.replace("{ guess =", "").replace("}", ""), DATA, "", "no parameter is free"),
        (COLUMN.partition("[fit]")[0], DATA, "", "[fit] table"),
    ],
    ids=["negative", "text", "overwrite", "typo", "range", "nothing free", "no table"],
)
def test_bad_input_is_named(hctrw, scenario, data, line, cause):
    done = hctrw(f"fit a.toml b.csv {line}", a_toml=scenario, b_csv=data)
    assert done.code == 2
    assert cause in done.err


def test_running_a_fits_scenario_points_to_the_command(hctrw):
    assert "hctrw fit" in hctrw("run a.toml", a_toml=COLUMN).err
