from fractions import Fraction

import mpmath
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_judging import counts_fit, survival_fits
from scipy import special, stats

import hctrw_mc as hc
from hctrw_mc.model.start import resolve_start
from hctrw_mc.simulate.kernels import counts, elementary, variates
from hctrw_mc.simulate.kernels.vector import load, store
from hctrw_mc.simulate.running.streams import Streams
from hctrw_mc.simulate.step.chain import Chain
from hctrw_mc.simulate.step.stepping import Stepper
from hctrw_mc.simulate.step.waits import draw

DRAWS = 2**19
LEVELS = np.r_[1e-5, 1e-4, 1e-3, np.linspace(0.01, 0.99, 50), 1 - 1e-3, 1 - 1e-4, 1 - 1e-5]


@numba.njit
def evaluate(which, x, y):
    out = np.empty_like(x)
    for i in range(0, len(x), 8):
        a, b = load(x, i), load(y, i)
        if which == 0:
            store(out, i, elementary.log(a))
        elif which == 1:
            store(out, i, elementary.exp(a))
        elif which == 2:
            store(out, i, elementary.exp_and_complement(a)[1])
        elif which == 3:
            store(out, i, elementary.sin_pi(a))
        else:
            store(out, i, elementary.deviance(a, b, a - b))
    return out


def spanning(low, high):
    return np.exp(np.random.default_rng(0).uniform(np.log(low), np.log(high), 400))


@pytest.mark.parametrize(
    ("which", "x", "exact"),
    [
        (
            0,
            np.r_[spanning(1e-300, 1e300), spanning(0.5, 2), 1 - spanning(1e-16, 1e-3)],
            mpmath.log,
        ),
        (1, np.r_[spanning(1e-9, 700), -spanning(1e-9, 700)], mpmath.exp),
        (2, -spanning(1e-30, 50), lambda x: -mpmath.expm1(x)),
        (3, np.r_[spanning(1e-30, 0.5), -spanning(0.1, 0.5)], mpmath.sinpi),
    ],
)
def test_elementary_functions_keep_full_precision(which, x, exact):
    with mpmath.workdps(40):
        wanted = [float(exact(mpmath.mpf(value))) for value in x]
    np.testing.assert_allclose(evaluate(which, x, x), wanted, rtol=6e-16)


def test_deviance_does_not_cancel():
    mean = np.tile(spanning(10, 1e25), 2)
    k = np.floor(
        np.r_[
            mean[:400] + np.linspace(-3, 3, 400) * mean[:400] ** 0.5,
            spanning(0.3, 3)[::-1] * mean[400:],
        ]
    )
    with mpmath.workdps(80):
        wanted = [
            float(a * mpmath.log(a / b) - a + b) if a else float(b)
            for a, b in zip(map(mpmath.mpf, k), map(mpmath.mpf, mean), strict=True)
        ]
    np.testing.assert_allclose(evaluate(4, k, mean), wanted, rtol=5e-15)


def test_each_lane_is_an_sfc64_generator():
    @numba.njit
    def generate(words, out):
        state = variates.load_state(words)
        for i in range(0, len(out), 8):
            value, state = variates.random_words(state)
            store(out, i, value)

    words, out = Streams(1, 0).path, np.empty(160, np.uint64)
    generate(words, out)
    for lane in range(8):
        reference = np.random.SFC64()
        reference.state = reference.state | {"state": {"state": words[lane::8].copy()}}
        assert out[lane::8].tolist() == reference.random_raw(20).tolist()


@pytest.mark.parametrize(
    ("draw_two", "law"),
    [(variates.two_exponentials, stats.expon), (variates.two_normals, stats.norm)],
)
def test_variates_drawn_in_pairs_are_independent(draw_two, law):
    @numba.njit
    def generate(words, first, second):
        state = variates.load_state(words)
        for i in range(0, len(first), 8):
            one, other, state = draw_two(state)
            store(first, i, one)
            store(second, i, other)

    pair = np.empty((2, DRAWS))
    generate(Streams(1, 0).time, *pair)
    assert follows(pair[0], law) and follows(pair[1], law)
    cells = np.histogram2d(*law.cdf(pair), bins=12, range=[(0, 1)] * 2)[0]
    assert counts_fit(cells, DRAWS, 1 / 144)


@given(st.lists(st.floats(-12, 0), min_size=1, max_size=40))
def test_alias_slots_hold_each_probability_however_small(exponents):
    weights = 10.0 ** np.array(exponents)
    walk = hc.Walk.from_edges((0, j + 1, w, hc.Exponential()) for j, w in enumerate(weights))
    table = Stepper(Chain.of(walk, resolve_start(walk, 0)), walk.laws).table
    slots, share = np.flatnonzero(table.slot_site == 0), [Fraction(0)] * len(weights)
    for slot in slots:
        first = Fraction(int(table.records[slot, 0]), 2**64)
        share[table.slot_edges[slot, 0]] += first / len(slots)
        share[table.slot_edges[slot, 1]] += (1 - first) / len(slots)
    wanted = weights / weights.sum()
    np.testing.assert_allclose([float(x) for x in share], wanted, rtol=1e-13, atol=2.0**-58)


def row(kind, given, p=0.0):
    given = np.array(np.broadcast_to(given, DRAWS), float)
    scratch = counts.Scratch(Streams(1, 0).variates, np.empty(DRAWS, int), *np.empty((2, DRAWS)))
    out = np.empty(DRAWS)
    counts.draw_row(kind, given, float(p), out, scratch)
    return out


def follows(values, law):
    points = np.unique(law.ppf(LEVELS))
    return survival_fits(values, points, law.sf(points))


def is_normal(values, mean, variance):
    return follows((values - mean) / np.sqrt(variance), stats.norm)


@pytest.mark.parametrize("shape", [1, 2, 3, 10, 300, 1e6])
def test_gamma(shape):
    assert follows(row(counts.GAMMA, shape), stats.gamma(shape))


@pytest.mark.parametrize("mean", [1e-4, 0.3, 4, 9.99, 10, 10.5, 14.05, 17, 60, 1234.5, 1e7])
def test_poisson(mean):
    assert follows(row(counts.POISSON, mean), stats.poisson(mean))


@pytest.mark.parametrize(
    ("n", "p"),
    [(1, 0.5), (1, 1e-4), (3, 0.2), (19, 0.5), (20, 0.5), (21, 0.5), (35, 0.3), (1000, 0.0101),
     (1000, 0.009), (1e5, 0.37), (1e9, 1e-8), (1e9, 0.5)],
)  # fmt: skip
def test_binomial(n, p):
    values = row(counts.BINOMIAL, n, p)
    assert follows(values, stats.binom(int(n), p))
    assert values.max() <= n


@pytest.mark.parametrize("n", [1e15, 2.0**53, 2.0**64, 1e24])
def test_huge_counts_keep_their_spread(n):
    assert is_normal(row(counts.GAMMA, n), n, n)
    assert is_normal(row(counts.POISSON, n), n, n)
    assert is_normal(row(counts.BINOMIAL, n, 0.25), n / 4, 3 * n / 16)


@pytest.mark.parametrize("n", [1e15, 2.0**64, 1e40, 1e280])
@pytest.mark.parametrize("mean", [0.01, 5, 30])
def test_rare_successes_among_huge_counts_are_poisson(n, mean):
    assert follows(row(counts.BINOMIAL, n, mean / n), stats.poisson(mean))


@pytest.mark.parametrize("n", [1e40, 1e280])
def test_counts_whose_spread_is_below_rounding(n):
    for kind, p, mean in (
        (counts.GAMMA, 0, n),
        (counts.POISSON, 0, n),
        (counts.BINOMIAL, 0.5, n / 2),
    ):
        np.testing.assert_allclose(row(kind, n, p), mean, rtol=1e-15)


@pytest.mark.parametrize(
    ("n", "odds"), [(1, 0.1), (1, 1), (7, 30), (1e4, 1e-3), (3, 1e25), (1e20, 1)]
)
def test_negative_binomial(n, odds):
    values = row(counts.POISSON, odds * row(counts.GAMMA, n)[::-1])
    if n > 1e15:
        assert is_normal(values, n * odds, n * odds * (1 + odds))
    else:
        law = stats.gamma(n, scale=odds) if odds > 1e15 else stats.nbinom(n, 1 / (1 + odds))
        assert follows(values, law)


def test_neighbouring_lanes_of_very_different_sizes_do_not_disturb_each_other():
    sizes = [0, 1, 50, 0, 1e6, 7, 2000, 1e30]
    values = row(counts.BINOMIAL, np.tile(sizes, DRAWS // 8), 0.3).reshape(-1, 8)
    for lane, n in enumerate(sizes[:-1]):
        assert (
            follows(values[:, lane], stats.binom(int(n), 0.3)) if n else not values[:, lane].any()
        )


def test_slightly_wrong_laws_are_rejected():
    assert not follows(row(counts.GAMMA, 3), stats.gamma(3.03))
    assert not follows(row(counts.POISSON, 14), stats.poisson(14.07))
    assert not follows(row(counts.BINOMIAL, 1000, 0.1), stats.poisson(100))
    assert not is_normal(row(counts.BINOMIAL, 2.0**64, 0.25), 2.0**62, 2.0**62)


def test_the_rejection_hat_lies_above_every_probability():
    """A dent of a percent in one cell would escape any sample, so look at the hat itself."""
    rng = np.random.default_rng(0)
    for mean in np.r_[10, rng.uniform(10, 40, 600), spanning(40, 1e6)[:150]]:
        p = rng.choice([0, 0.5, rng.uniform(0, 0.5)])
        n = np.ceil(mean / p) if p else np.inf
        mean = n * p if p else mean
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(counts, "sqrt", np.sqrt)
            a, b, height = counts.hat.py_func(mean, p)
        k = np.arange(max(0, int(mean - 4 * b)), int(mean + 5 * b))
        mass = stats.binom.pmf(k, n, p) if p else stats.poisson.pmf(k, mean)
        far = np.abs(k - mean) + 0.5  # the hat is lowest at a cell's outer end
        linear = 2 * a + b / 2 + far
        u = far / (linear + np.sqrt(linear**2 - 2 * b * far))
        assert (mass * (a / (0.5 - u) ** 2 + b)).max() < height


@pytest.mark.parametrize("alpha", [1e-6, 0.01, 0.1, 0.5, 0.9, 0.9999, 1 - 1e-15, 1.0])
def test_mittag_leffler_variates(alpha):
    law = hc.MittagLeffler(alpha, 2.0)
    times, points = draw(law, DRAWS, Streams(1, 0)), np.r_[np.geomspace(1e-200, 1e200, 201), 1:20]
    assert not np.isnan(times).any()
    assert survival_fits(times, points, law.sf(points))


def test_mittag_leffler_against_a_closed_form_with_alpha_varying_by_draw():
    times = draw(hc.MittagLeffler(np.tile([0.5, 0.51, 1], DRAWS), 1.0), 3 * DRAWS, Streams(1, 0))
    points = np.geomspace(1e-8, 1e9, 50)
    assert survival_fits(times[0::3], points, special.erfcx(np.sqrt(points)))
    assert not survival_fits(times[1::3], points, special.erfcx(np.sqrt(points)))
    assert counts_fit((times[2::3] > 1).sum(), DRAWS, np.exp(-1))
