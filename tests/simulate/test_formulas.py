import mpmath
import numpy as np
import pytest
from sample_judging import survival_fits
from scipy import stats
from strip_tables import always, only_tail

import hctrw_mc as hc
from hctrw_mc.laws.adapters.as_law import as_law
from hctrw_mc.model.law_table import LawTable
from hctrw_mc.simulate.running.streams import Streams
from hctrw_mc.simulate.step.formulas import FORMULAS, formula_node
from hctrw_mc.simulate.step.waits import draw, draw_each

pytestmark = pytest.mark.long  # each family compiles a sampler of its own

LEVELS = np.r_[1e-3, np.linspace(0.01, 0.95, 20)]
SHAPES = {
    "beta": [(0.1, 3), (2, 0.5), (300, 40)],
    "betaprime": [(0.1, 3), (2, 0.1), (300, 40)],
    "burr": [(0.5, 3), (4, 0.2), (30, 0.04)],
    "burr12": [(0.5, 3), (4, 0.2), (300, 0.004)],
    "chi": [(0.3,), (3,), (500,)],
    "exponweib": [(0.3, 0.5), (20, 3), (0.4, 50)],
    "f": [(1, 7), (30, 0.5), (200, 100)],
    "fisk": [(0.2,), (1.5,), (50,)],
    "gengamma": [(0.2, 3), (4, -0.5), (100, 0.3)],
    "genpareto": [(-2,), (0,), (1e-9,), (3,)],
    "gompertz": [(1e-4,), (1,), (1e4,)],
    "halfgennorm": [(0.2,), (2,), (9,)],
    "invgamma": [(0.1,), (1.5,), (80,)],
    "invweibull": [(0.2,), (1.5,), (50,)],
    "kappa3": [(0.2,), (1,), (20,)],
    "loglaplace": [(0.2,), (1.5,), (50,)],
    "mielke": [(0.5, 3), (4, 0.4), (10, 5)],
    "nakagami": [(0.2,), (1,), (50,)],
    "powerlaw": [(0.1,), (2,), (50,)],
    "truncpareto": [(0.5, 1e6), (3, 1.5), (1e-5, 100)],
}


def follows(times, reference):
    points = reference.ppf(LEVELS)
    return survival_fits(times, points, reference.sf(points))


@pytest.mark.parametrize("name", FORMULAS)
def test_each_draw_has_its_own_shapes(name):
    family, shapes = getattr(stats, name), SHAPES[name]
    numbers = np.random.default_rng(0).integers(len(shapes), size=2**15 * len(shapes) + 1)
    law = as_law(family(*np.array(shapes, float)[numbers].T, scale=2.0))
    assert formula_node(law)
    times = draw(law, len(numbers), Streams(1, 0))
    for n, own in enumerate(shapes):
        assert follows(times[numbers == n], family(*own, scale=2.0))
    assert not follows(times[numbers == 0], family(*shapes[1], scale=2.0))


def drawn(name, shapes, change, count=16):
    """Draw with the given shapes, from changed strips."""
    node = FORMULAS[name](*map(float, shapes))
    first, second, out = np.full(8, node.first), np.full(8, node.second), np.empty(count)
    node.sampler(Streams(1, 0).variates, first, second, change(node.table), out)
    return out * node.scale


# The tail, early or late, that is exp(-E) at the time drawn for an exponential variate E.
TAILS = {
    "burr": (lambda x, c, d: (1 + x**-c) ** -d, [(0.5, 3), (300, 0.004)]),
    "burr12": (lambda x, c, d: (1 + x**c) ** -d, [(0.5, 3), (300, 0.004)]),
    "exponweib": (lambda x, a, c: (-mpmath.expm1(-(x**c))) ** a, [(20, 3), (0.004, 300)]),
    "genpareto": (lambda x, c: max(1 + c * x, 0) ** (-1 / c), [(-0.5,), (1e-9,), (3,)]),
    "gompertz": (lambda x, c: mpmath.exp(-c * mpmath.expm1(x)), [(1e-4,), (1e4,)]),
    "kappa3": (lambda x, a: x * (a + x**a) ** (-1 / a), [(0.2,), (20,)]),
    "mielke": (lambda x, k, s: x**k / (1 + x**s) ** (k / s), [(0.5, 3)]),
    "powerlaw": (lambda x, a: x**a, [(0.1,), (50,)]),
    "truncpareto": (lambda x, b, c: (x**-b - c**-b) / (1 - c**-b), [(0.5, 1e60), (1e-5, 100)]),
}


@pytest.mark.parametrize("name", TAILS)
def test_both_tails_keep_their_digits(name):
    tail, cases = TAILS[name]
    with mpmath.workdps(60):
        for shapes in cases:
            for start in np.geomspace(1e-19, 45, 25):
                time = mpmath.mpf(drawn(name, shapes, always(start))[0])
                error = 1e-15 * max(1, abs(mpmath.log(time)))
                ends = [tail(time * (1 + e), *map(mpmath.mpf, shapes)) for e in (-error, error)]
                assert min(ends) <= mpmath.exp(-start) <= max(ends)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("name", ["fisk", "loglaplace"])
def test_tails_beyond_53_bits_have_the_right_weight(name, side):
    times = drawn(name, [1.5], lambda table: only_tail(table, side, 2.0**-52), 2**14)
    shares = np.geomspace(0.01, 0.9, 9)
    # Both laws are those of their inverses.
    points = getattr(stats, name)(1.5).ppf(shares * 2.0**-52) ** -side
    assert survival_fits(times, points, shares if side > 0 else 1 - shares)


def test_shifts_and_delays_add_up():
    c, loc = np.array([0.5, 3.0]), np.array([0.0, 2.0])
    shifted = as_law(stats.fisk(c, loc, 3))
    laws = LawTable([shifted, shifted + 5, shifted + hc.Uniform(7, 7 + 1e-12)])
    numbers = np.random.default_rng(0).integers(6, size=2**17)
    times = draw_each(laws, numbers, Streams(1, 0))
    for n in range(6):
        start = loc[n % 2] + (0, 5, 7)[n // 2]
        assert follows(times[numbers == n], stats.fisk(c[n % 2], start, 3))


@pytest.mark.parametrize(
    "frozen",
    [
        stats.gengamma([0.001, 2], 500),
        stats.kappa3([0.001, 2]),
        stats.fisk([1e-9, 2]),
        stats.truncpareto([1, 500], 100),
        stats.truncpareto([1, 2], 100, loc=-1),
    ],
)
def test_shapes_beyond_a_formulas_reach_are_left_to_others(frozen):
    assert formula_node(as_law(frozen)) is None
