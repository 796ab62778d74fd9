"""The remainder is under a hundredth of a law, so a plain sample would hide a fault in it."""

import numba
import numpy as np
import pytest
from sample_judging import counts_fit, survival_fits
from scipy import special, stats
from strip_tables import always, only_remainder, only_tail, pairs_of, segments_of, slots_of

import hctrw_mc as hc
from hctrw_mc.laws.adapters.as_law import as_law
from hctrw_mc.laws.numerics.quantile_table import quantile_table
from hctrw_mc.model.law_table import LawTable
from hctrw_mc.simulate.kernels import samplers, strips
from hctrw_mc.simulate.kernels.quantiles import LEAST_DRAWN
from hctrw_mc.simulate.kernels.vector import load, spread, store
from hctrw_mc.simulate.running.streams import Streams
from hctrw_mc.simulate.step import strips as fitted
from hctrw_mc.simulate.step.factors import mittag_leffler_factors, stable_factors
from hctrw_mc.simulate.step.library import Nodes
from hctrw_mc.simulate.step.waits import draw_each

DRAWS = 2**18


def strips_of(law, shift=0.0):
    return fitted.strips_of(quantile_table(as_law(law, "law"), LEAST_DRAWN), shift)


STEPS = stats.rv_histogram(([1, 0, 3, 0.5], [1, 2, 3, 4, 6]), density=False)
LAWS = {
    "exponential": (fitted.exponential_strips, stats.expon()),
    "its logarithm": (fitted.log_exponential_strips, stats.gumbel_l()),
    "normal": (fitted.normal_strips, stats.norm()),
    "half its square": (fitted.half_square_strips, stats.gamma(0.5)),
    "heavy": (lambda: strips_of(hc.Lomax(0.3)), stats.lomax(0.3)),
    "steep": (lambda: strips_of(hc.Weibull(0.3)), stats.weibull_min(0.3)),
    "narrow": (lambda: strips_of(hc.LogNormal(sigma=0.01)), stats.lognorm(0.01)),
    "shifted": (lambda: strips_of(hc.Gamma(2.5), 3.0), stats.gamma(2.5, loc=3)),
    "a kink": (lambda: strips_of(stats.triang(0.3)), stats.triang(0.3)),
    "a gap and a step": (
        lambda: strips_of(
            hc.Mixture([hc.Uniform(1, 2), hc.Uniform(3, 4), hc.Uniform(4, 6)], [1, 3, 0.5])
        ),
        STEPS,
    ),
    "a factor": (
        lambda: (pair := mittag_leffler_factors(0.5))[0][pair[1] :],
        stats.f(1, 1),  # the square of a Cauchy variate
    ),
}


def filled(table, size=DRAWS, state=None):
    out = np.empty(size)
    strips.fill_strips(Streams(1, 0).time if state is None else state, out, out, table, out)
    return out


def remainder_share(table):
    return -np.expm1(1 / table[strips.SPACING])


def strips_cdf(table, x):
    offset, width = pairs_of(table).T
    covered = np.clip((x[:, None] - (offset + width)) / width, 0, 1)
    return (1 - remainder_share(table)) * covered.mean(axis=1)


@pytest.mark.parametrize("name", LAWS)
def test_strips_and_remainder_add_up_to_the_law(name):
    table, law = LAWS[name][0](), LAWS[name][1]
    first, span, height, bound = segments_of(table)[segments_of(table)[:, 1] != 0].T
    offset, width = pairs_of(table).T
    area, is_strip = (1 - remainder_share(table)) / strips.STRIPS, height > 0
    assert remainder_share(table) < 0.02
    np.testing.assert_allclose(height[is_strip] * width, area, rtol=1e-14)
    for side in -1, 1:  # the segments cover each half once
        own = np.argsort(np.abs(first[span * side > 0]))
        ends = np.abs([first, first + span])[:, span * side > 0][:, own]
        np.testing.assert_allclose(np.r_[ends[0], 0.5], np.r_[0, ends[1]], rtol=1e-15)

    # Each strip stands over its own segment, beneath the density. The bound lies above the rest.
    is_upper = span[is_strip] > 0
    inner = np.where(is_upper, law.sf(offset + width), law.cdf(offset + 2 * width))
    np.testing.assert_allclose(inner, np.abs(first + span)[is_strip], rtol=2e-12)
    across = np.linspace(1 + 1e-9, 2 - 1e-9, 41)[:, None]
    rest = 1 - height[is_strip] / law.pdf(offset + width * across)
    assert (rest > 0).all() and (rest < bound[is_strip]).all()
    assert (bound[~is_strip] == 1).all()

    slots, chances = slots_of(table), np.zeros(len(span))
    kept = slots[:, 0] / 2.0**64 + 0.5
    for column, share in (2, kept), (3, 1 - kept):
        np.add.at(chances, (slots[:, column] - strips.FIRST_SEGMENT) // 4, share / len(slots))
    hat = np.abs(span) * bound
    np.testing.assert_allclose(chances, hat / hat.sum(), rtol=1e-10)


@pytest.mark.parametrize("name", LAWS)
def test_the_remainder_is_what_the_strips_leave(name):
    table, law = LAWS[name][0](), LAWS[name][1]
    values, share = filled(only_remainder(table)), remainder_share(table)
    points = law.ppf(special.expit(np.linspace(-14, 14, 57)))
    assert survival_fits(values, points, 1 - (law.cdf(points) - strips_cdf(table, points)) / share)

    # Across a strip the remainder is a wedge, which cancels in the comparison above.
    offset, width = pairs_of(table)[np.argsort(pairs_of(table).sum(axis=1))].T
    cuts = offset[:, None] + width[:, None] * np.linspace(1, 2, 5)
    masses = np.diff(law.cdf(cuts)) - (1 - share) / strips.STRIPS / 4
    counts = np.diff(np.searchsorted(np.sort(values), cuts))
    halves = [own.reshape(2, -1, 4).sum(axis=1) for own in (counts, masses)]
    assert counts_fit(halves[0], DRAWS, halves[1] / share)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.long
def test_the_whole_law(name):
    table, law = LAWS[name][0](), LAWS[name][1]
    points = law.ppf(special.expit(np.linspace(-12, 12, 97)))
    assert survival_fits(filled(table, 4 * DRAWS), points, law.sf(points))


@pytest.mark.parametrize("size", [8, 40, 4096])
def test_every_entry_has_the_same_chance_of_the_remainder_whatever_its_neighbour(size):
    table, state = always(-1.0)(fitted.exponential_strips()), Streams(1, 0).time
    table[strips.SPACING] = 1 / np.log(0.75)
    is_replaced = np.array([filled(table, size, state) > 0 for _ in range(2**17 // size)])
    assert counts_fit(is_replaced.sum(axis=0), len(is_replaced), 0.25)
    assert counts_fit(is_replaced.sum(), is_replaced.size, 0.25)
    pairs = is_replaced[:, ::2] & is_replaced[:, 1::2]
    assert counts_fit(pairs.sum(), pairs.size, 0.25**2)


@numba.njit
def remainder_at(table, places):
    out = np.empty(len(places))
    for i in range(0, len(places), 8):
        store(out, i, strips.try_remainder(table, spread(0), load(places, i), spread(0))[0])
    return out


@pytest.mark.parametrize("name", ["exponential", "its logarithm", "normal", "heavy", "steep"])
@pytest.mark.parametrize("side", [-1, 1])
def test_both_tails_keep_their_digits(name, side):
    table, law = LAWS[name][0](), LAWS[name][1]
    places = (2.0 ** np.linspace(9, 63.9, 400)).astype(np.uint64) | np.uint64(1)
    p = places / 2.0**74
    found = remainder_at(only_tail(table, side, 2.0**-10), places)
    error = np.abs((law.sf if side > 0 else law.cdf)(found) / p - 1)
    assert (error < 2e-14 * -np.log(p)).all()


@pytest.mark.parametrize(
    "law", [stats.poisson(4), hc.Lomax(0.05), hc.Gamma(0.01), hc.Gamma(1e8), stats.geom(1e-2)]
)
def test_laws_that_strips_do_not_suit_have_none(law):
    assert strips_of(law) is None


def test_a_small_atom_is_left_to_the_remainder():
    table = strips_of(hc.Mixture([hc.Exponential(), hc.Fixed(1)], [0.9995, 0.0005]))
    is_atom = np.abs(filled(table, 4 * DRAWS) - 1) < 1e-14
    assert counts_fit(is_atom.sum(), 4 * DRAWS, 0.0005)


@pytest.mark.parametrize(
    ("law", "sf"),
    [
        (hc.MittagLeffler(0.5, 4), lambda t: special.erfcx(np.sqrt(t / 4))),
        (hc.Stable(0.5), lambda t: special.erf(0.5 / np.sqrt(t))),
        (hc.MittagLeffler(0.999), hc.MittagLeffler(0.999).sf),
        (hc.Stable(0.8), hc.Stable(0.8).sf),
    ],
)
def test_products_of_two_factors(law, sf):
    nodes = Nodes(LawTable([law]), in_bulk=True)
    assert nodes.nodes[0].sampler is samplers.fill_product
    times = draw_each(LawTable([law]), np.zeros(4 * DRAWS + 1, int), Streams(1, 0), nodes)
    points = np.geomspace(1e-6, 1e9, 90)
    assert survival_fits(times, points, sf(points))


def test_extreme_exponents_have_no_factors():
    assert mittag_leffler_factors(0.01) is stable_factors(0.01) is stable_factors(1.0) is None


@pytest.mark.parametrize(
    "law",
    [hc.Exponential(), hc.Lomax(0.3), hc.Weibull(0.3), hc.LogNormal(sigma=0.01), hc.Gamma(2.5)],
    ids=repr,
)
def test_the_remainder_weighs_what_it_should(law):
    """Rejection scales the remainder to its share, so an error in its mass moves both tails."""
    quantiles, table = quantile_table(law, LEAST_DRAWN), strips_of(law)
    first, span, height, _ = segments_of(table)[segments_of(table)[:, 2] > 0].T
    points, weights = np.polynomial.legendre.leggauss(16)
    keys = first[:, None] + span[:, None] * (1 + points) / 2
    times, powers = quantiles.times_and_powers(keys)
    covered = height * np.abs(span) * (np.abs(times * powers / keys) @ weights) / 2
    assert 1 - covered.sum() == pytest.approx(remainder_share(table), rel=1e-11, abs=0)
