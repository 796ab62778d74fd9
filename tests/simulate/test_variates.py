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
def evaluate(which, x):
    out = np.empty_like(x)
    for i in range(0, len(x), 8):
        a = load(x, i)
        if which == 0:
            store(out, i, elementary.log(a))
        elif which == 1:
            store(out, i, elementary.exp(a))
        elif which == 2:
            store(out, i, elementary.exp_and_complement(a)[1])
        else:
            store(out, i, elementary.sin_pi(a))
    return out


@numba.njit
def fill_normals(words, out):
    counts.fill_normals(words, out, len(out))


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
    np.testing.assert_allclose(evaluate(which, x), wanted, rtol=6e-16)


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


def test_normal_variates_drawn_in_pairs_are_independent():
    @numba.njit
    def generate(words, first, second):
        state = variates.load_state(words)
        for i in range(0, len(first), 8):
            one, other, state = variates.two_normals(state)
            store(first, i, one)
            store(second, i, other)

    pair, law = np.empty((2, DRAWS)), stats.norm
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
        first = Fraction(int(table.records.view(np.int64)[slot, 0]) + 2**63, 2**64)
        share[table.slot_edges[slot, 0]] += first / len(slots)
        share[table.slot_edges[slot, 1]] += (1 - first) / len(slots)
    wanted = weights / weights.sum()
    np.testing.assert_allclose([float(x) for x in share], wanted, rtol=1e-13, atol=2.0**-58)


def row(kind, given, m=1.0):
    given, words = np.array(np.broadcast_to(given, DRAWS), float), Streams(1, 0).variates
    out = np.empty(DRAWS)
    for own, drawn in zip(*(x.reshape(-1, counts.ROW) for x in (given, out)), strict=True):
        counts.draw_row(kind, own, float(m), drawn, words)
    return out


def follows(values, law):
    points = np.unique(law.ppf(LEVELS))
    return survival_fits(values, points, law.sf(points))


def is_normal(values, mean, variance):
    return follows((values - mean) / np.sqrt(variance), stats.norm)


@pytest.mark.parametrize("shape", [1, 2, 3, 10, 300, 1e6])
def test_gamma(shape):
    assert follows(row(counts.GAMMA, shape), stats.gamma(shape))


@pytest.mark.parametrize("mean", [1e-4, 0.3, 4, 6.99, 7, 10.5, 14.05, 17, 60, 1234.5, 1e7])
def test_poisson(mean):
    assert follows(row(counts.POISSON, mean), stats.poisson(mean))


@pytest.mark.parametrize(
    ("n", "p"),
    [(1, 0.5), (1, 1e-4), (3, 0.2), (19, 0.5), (20, 0.5), (21, 0.5), (35, 0.3), (1000, 0.0101),
     (1000, 0.0069), (1e5, 0.37), (1e9, 1e-8), (1e9, 0.5)],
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
        (counts.GAMMA, 1, n),
        (counts.POISSON, 1, n),
        (counts.NEGATIVE_BINOMIAL, 2, 2 * n),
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


@pytest.mark.parametrize(
    ("n", "odds"), [(1, 1e-4), (1, 2), (9, 2), (10, 2), (11, 1), (12, 1), (300, 0.1), (1e9, 1.7)]
)
def test_negative_binomial_in_one_draw(n, odds):
    assert follows(row(counts.NEGATIVE_BINOMIAL, n, odds), stats.nbinom(n, 1 / (1 + odds)))


@pytest.mark.parametrize("sizes", [[0, 0, 3, 0, 0, 500, 0, 40], [900, 3, 70, 0, 20, 1e5, 30, 50]])
def test_rows_with_few_large_counts_and_with_many(sizes):
    given = np.tile(sizes, DRAWS // 8)
    loops, gammas = row(counts.NEGATIVE_BINOMIAL, given), row(counts.GAMMA, given)
    assert not loops[given == 0].any() and not gammas[given == 0].any()
    for n in set(sizes) - {0}:
        assert follows(loops[given == n], stats.nbinom(n, 0.5))
        assert follows(gammas[given == n], stats.gamma(n))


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


def laws_of_large_counts(number, widest):
    """Yield a kind, n, m and SciPy's law, from the least mean that the expansion serves on."""
    rng = np.random.default_rng(0)
    for _ in range(number):
        kind = int(rng.integers(-1, 2))
        m = {-1: 0.5, 0: 1, 1: counts.GREATEST_ODDS}[kind] * min(rng.uniform(0.001, 1.1), 1)
        n = counts.least_large_mean.py_func(kind, m) / m * widest ** rng.random() ** 3
        n = np.ceil(n) if kind else n
        law = stats.binom(n, m) if kind < 0 else stats.nbinom(n, 1 / (1 + m))
        yield kind, n, m, law if kind else stats.poisson(n * m)


def normal_scores(law):
    """Return the first count within 13 standard scores, and the scores at which the cdf steps."""
    k = np.arange(max(int(law.mean() - 14 * law.std()), 0), law.mean() + 14 * law.std() + 250)
    below, above = law.cdf(k), law.sf(k)
    return k[0], np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))


@pytest.mark.long
def test_the_expansion_is_within_its_bound_at_every_step_of_the_cdf():
    """A wrong count once in a million draws would escape any sample, so look at the bound."""
    grid = np.linspace(-13, 13, 2001)
    for kind, n, m, law in laws_of_large_counts(300, 3000):
        (first, scores), shape = normal_scores(law), (law.std(), 1 / law.std(), 1 + 2 * kind * m)
        steps = np.flatnonzero(np.abs(scores) < 13)
        offset, error = counts.expansion.py_func(scores[steps], *shape)
        assert (np.abs(n * m + offset - (first + steps + 0.5)) < error).all(), (kind, n, m)
        offset, error = counts.expansion.py_func(grid, *shape)  # also beyond the last steps
        miss = np.abs(n * m + offset - (first + np.searchsorted(scores, grid)))
        assert (miss < 0.5 + error).all(), (kind, n, m)


def test_a_count_in_doubt_is_found_on_either_side_of_a_step():
    for kind, n, m, law in laws_of_large_counts(40, 100):
        first, scores = normal_scores(law)
        steps = np.flatnonzero(np.abs(scores) < 10)
        for step in steps[:: len(steps) // 5]:
            sides = scores[step] - 1e-10, scores[step] + 1e-10
            found = [counts.exact_quantile.py_func(kind, n, m, w) for w in sides]
            assert found == [first + step, first + step + 1]


@pytest.mark.parametrize(
    ("kind", "n", "m", "law"),
    [
        (counts.BINOMIAL, 20, 0.5, stats.binom(20, 0.5)),
        (counts.POISSON, 7, 1, stats.poisson(7)),
        (counts.NEGATIVE_BINOMIAL, 10, 2, stats.nbinom(10, 1 / 3)),
    ],
)
def test_each_count_is_the_quantile_of_its_normal_variate(kind, n, m, law):
    normals, words = np.empty((DRAWS // counts.ROW, counts.ROW)), Streams(1, 0).variates
    for own in normals:
        fill_normals(words, own)
    first, scores = normal_scores(law)
    np.testing.assert_array_equal(row(kind, n, m), first + np.searchsorted(scores, normals.ravel()))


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
