"""Sums of many draws: their error by transforms, and samples against closed forms."""

import numpy as np
import pytest
from sample_judging import counts_fit, mean_fits, same_law, survival_fits
from scipy import special, stats

import hctrw_mc as hc
from hctrw_mc.laws.adapters.as_law import as_law
from hctrw_mc.laws.numerics.quantile_table import quantile_table
from hctrw_mc.model.law_table import LawTable
from hctrw_mc.model.question import Question
from hctrw_mc.simulate.leap import packing, shapes, sum_rules
from hctrw_mc.simulate.leap.crossings import Crossings
from hctrw_mc.simulate.leap.lattice_rules import LatticeRules
from hctrw_mc.simulate.leap.sum_rules import sum_rule
from hctrw_mc.simulate.leap.sums import Sums
from hctrw_mc.simulate.methods import passage_work
from hctrw_mc.simulate.running.streams import Streams
from hctrw_mc.simulate.step.chain import NONE, Chain

SIZE = 20_000
POINTS, WEIGHTS = np.polynomial.legendre.leggauss(14)


def drawn(law, count, members=0, with_largest=False, size=SIZE):
    summer = Sums(LawTable([as_law(law, "law")]), with_largest)
    numbers, counts = np.resize(members, size), np.resize(count, size).astype(float)
    return summer.draw(numbers, counts, Streams(1, 0), lambda: None)


def replaced_part(law, rule, kinks):
    """Times and weights for all that a rule does not draw exactly, from the law's own quantiles."""
    times, weights = [], []
    for side, quantile in (-1, law.ppf), (1, law.isf):
        keys, masses = (part[side * rule.keys[:, 0] > 0] for part in (rule.keys, rule.masses))
        cuts = np.r_[np.abs(keys).ravel(), 2.0 ** -np.arange(1, 70, 0.5), kinks]
        if side > 0:
            cuts = np.r_[cuts, 2.0 ** -np.arange(70, 1 - np.log2(np.abs(keys[:, 1]).min()), 0.5)]
        cuts = np.unique(cuts)
        low, width = cuts[:-1, None], np.diff(cuts)[:, None]
        is_in = (low >= np.abs(keys[:, 0])) & (low < np.abs(keys[:, 1]))
        share = 1 - is_in @ (masses / np.abs(np.diff(keys)[:, 0]))
        kept = share > 1e-14
        times.append(quantile(low[kept] + width[kept] * (POINTS + 1) / 2).ravel())
        weights.append((share[kept, None] * width[kept] * WEIGHTS / 2).ravel())
    return np.concatenate(times), np.concatenate(weights)


def beyond_linear(z):
    """exp(i z) - 1 - i z, without cancellation."""
    k = np.arange(8)[::-1]
    series = np.polyval(-((-1.0) ** k) / special.factorial(2 * k + 3), z * z)
    return -2 * np.sin(z / 2) ** 2 + 1j * np.where(np.abs(z) < 1, z**3 * series, np.sin(z) - z)


def errors(law, count, kinks=()):
    """Bound the error in the cdf of the sum by characteristic functions; and that in its centre."""
    rule = sum_rule(quantile_table(law), count)
    times, weights = replaced_part(law, rule, kinks)
    centre = times @ weights / weights.sum()
    deviation = np.sqrt(count * (weights @ ((times - centre) / times.max()) ** 2)) * times.max()
    omega = np.geomspace(1e-3 / max(deviation, times.max()), 60 / np.ptp(times), 80)
    gap = beyond_linear(np.outer(omega, rule.times - centre)) @ rule.weights
    gap -= beyond_linear(np.outer(omega, times - centre)) @ weights
    _, complement = law.transforms(-1j * omega)
    worst = 0.0
    for n in count, 2 * count:
        # |a**n - b**n| is at most n |a - b| max(|a|, |b|)**(n - 1).
        other = complement - gap * np.exp(1j * omega * centre)
        logs = [np.log1p(np.maximum(abs(c) ** 2 - 2 * c.real, -0.999)) for c in (complement, other)]
        bound = n * np.abs(gap) * np.exp((n - 1) / 2 * np.minimum(np.maximum(*logs), 0))
        worst = max(worst, np.trapezoid(bound, np.log(omega)) / np.pi)
    assert rule.weights.sum() + rule.masses.sum() == pytest.approx(1, abs=1e-14)
    return worst, abs(rule.times @ rule.weights / (times @ weights) - 1)


TWO_PEAKS = hc.Mixture([hc.Uniform(1, 1.01), hc.Uniform(5, 5.01)], [3, 1])
THIN_FLOOR = hc.Mixture([hc.Uniform(0, 1e-3), hc.Uniform(0, 1)], [999, 1])
WITH_ATOM = hc.Mixture([hc.Fixed(0), hc.Exponential(1)], [1, 3])


@pytest.mark.parametrize(
    ("law", "kinks"),
    [
        (hc.Lomax(0.3), []),
        (hc.Lomax(1.5), []),
        (hc.Lomax(2.5), []),
        (hc.Weibull(0.5), []),
        (hc.Weibull(3), []),
        (hc.LogNormal(sigma=1.5), []),
        (hc.Uniform(0, 1), []),
        (TWO_PEAKS, [0.25]),
        (THIN_FLOOR, [0.999e-3]),
        (WITH_ATOM, [0.25]),
    ],
    ids=repr,
)
@pytest.mark.long
def test_the_cdf_of_a_sum_is_off_by_less_than_1e_12(law, kinks):
    for octave in 7, 10, 17, 47:
        in_cdf, in_centre = errors(law, 2.0**octave, kinks)
        assert in_cdf < 1e-12, octave
        assert in_centre < 1e-13, octave


@pytest.mark.parametrize("alpha", [0.7, 1.5])
def test_rules_keep_their_precision_over_a_hundred_decades(alpha):
    in_cdf, in_centre = errors(hc.Lomax(alpha), 2.0 ** (330 if alpha < 1 else 100))
    assert in_cdf < 1e-12
    assert in_centre < 1e-12


def test_the_bound_notices_a_cruder_rule(monkeypatch):
    monkeypatch.setattr(sum_rules, "_NODES", 3)
    assert errors(hc.Uniform(0, 1), 256.0)[0] > 1e-9


@pytest.mark.parametrize(
    "law", [hc.Lomax(0.3), hc.Weibull(3), hc.Uniform(0, 1), TWO_PEAKS], ids=repr
)
@pytest.mark.parametrize("count", [64.0, 2.0**12, 2.0**100])
def test_a_packed_rule_draws_each_cell_as_often_as_it_should_and_at_its_quantiles(law, count):
    table = quantile_table(law)
    rule = sum_rule(table, count)
    keys, masses = packing._narrowed(rule)
    cell = np.searchsorted(np.cumsum(rule.masses), np.cumsum(masses) - masses / 2)
    np.testing.assert_allclose(np.bincount(cell, masses), rule.masses, rtol=1e-12)
    thresholds, other = packing._alias_slots(masses).view(np.uint64).T
    kept = thresholds / 2.0**64
    chances = (kept + np.bincount(other.astype(int), 1 - kept, len(kept))) / len(kept)
    np.testing.assert_allclose(chances[: len(masses)], masses / masses.sum(), 1e-12, 1e-18)

    powers, is_close = packing._polynomials(table, keys)
    assert masses[is_close].sum() > 0.5 * masses.sum()
    x = np.random.default_rng(0).uniform(-0.5, 0.5, is_close.sum())
    key = keys[is_close].mean(axis=1) + x * np.diff(keys[is_close])[:, 0]
    found = np.polynomial.polynomial.polyval(x, powers[is_close].T, tensor=False)
    p = np.abs(key) * (1 + np.outer([-3e-14, 3e-14], np.maximum(1, -np.log(np.abs(key)))))
    bounds = np.where(key > 0, law.isf(p), law.ppf(p))
    assert (found >= bounds.min(axis=0) * (1 - 5e-15)).all()
    assert (found <= bounds.max(axis=0) * (1 + 5e-15)).all()


@pytest.mark.parametrize("count", [1, 7, 1e4, 1e12])
def test_closed_sums(count):
    chances = np.r_[1e-3, np.linspace(0.02, 0.98, 9), 1 - 1e-3]
    for law, whole in [
        (hc.Exponential(3), stats.gamma(count, scale=3)),
        (hc.Gamma(0.1, 2), stats.gamma(0.1 * count, scale=2)),
        (hc.Stable(0.5, 3), stats.levy(scale=1.5 * count**2)),
        (hc.MittagLeffler(1, 3), stats.gamma(count, scale=3)),
        (hc.InverseGaussian(2, 5 / count), stats.invgauss(0.4, scale=5 * count)),
    ]:
        total = drawn(law, [0, count], size=2 * SIZE)[0]
        assert not total[::2].any()
        assert survival_fits(total[1::2], whole.isf(chances), chances), law


@pytest.mark.parametrize("alpha", [1e-250, 0.002, 0.3, 0.999])
def test_stable_sums_have_their_transform_at_any_exponent(alpha):
    for law, exponent in (hc.Stable, lambda x: x), (hc.MittagLeffler, np.log1p):
        total = drawn(law(alpha), 3)[0]
        assert not np.isnan(total).any()
        for s in 1e-3, 0.3:
            assert mean_fits(np.exp(-s * total), np.exp(-3 * exponent(s**alpha)))


@pytest.mark.parametrize("count", [1, 30, 64, 5000])
def test_sums_of_observed_times_follow_their_convolution(count):
    weights = stats.binom.pmf(np.arange(41), 40, 0.3)
    total = drawn(hc.Empirical(np.arange(41), weights), count)[0]
    points = stats.binom.ppf(np.linspace(0.001, 0.999, 9), 40 * count, 0.3)
    assert (total == np.rint(total)).all()
    assert survival_fits(total, points, stats.binom.sf(points, 40 * count, 0.3))


@pytest.mark.parametrize("count", [1, 100, 200, 1e6, 1e12, 1e100])
@pytest.mark.long
def test_levy_sums_and_their_largest_terms(count):
    total, largest = drawn(hc.Stable(0.5), count, with_largest=True)
    points = np.geomspace(0.05, 1e4, 12)
    assert survival_fits(total / count**2, points, special.erf(0.5 / np.sqrt(points)))
    below = count * np.log1p(-special.erf(0.5 / np.sqrt(points) / count))
    assert survival_fits(largest / count**2, points, -np.expm1(below))
    assert (largest <= total).all()
    if count > 1e5:  # Darling's limit for the two together, 1 / (1 - alpha)
        assert mean_fits(total / largest, 2)


@pytest.mark.parametrize("count", [3, 130, 5000, 1e13])
def test_a_scale_and_a_shape_for_each_edge(count):
    shape, scale = np.array([0.5, 2.0, 2.0, 7.0]), np.array([1.0, 1e-3, 50, 2])
    total, largest = drawn(hc.Gamma(shape, scale), count, np.arange(4), with_largest=True)
    chances = np.linspace(0.02, 0.98, 9)
    for member in range(4):
        points = stats.gamma.isf(chances, count * shape[member], scale=scale[member])
        assert survival_fits(total[member::4], points, chances)
        points = stats.gamma.isf(-np.expm1(np.log1p(-chances) / count), shape[member])
        assert survival_fits(largest[member::4], scale[member] * points, chances)


@pytest.mark.parametrize("ends", [shapes._TABLE_ENDS, [2.0**-14]])
def test_long_and_short_sums_of_many_shapes_keep_to_their_own_entries(ends, monkeypatch):
    monkeypatch.setattr(shapes, "_TABLE_ENDS", ends)
    shape, members = np.array([400.0, 100, 900]), np.resize([2, 0, 1], 60)
    counts = np.where(members == 0, 130, np.resize([1e6, 20, 3e4, 200], 60))
    total, _ = drawn(hc.Gamma(shape), counts, members, with_largest=True, size=60)
    means = counts * shape[members]
    assert (np.abs(total - means) < 5 * np.sqrt(means)).all()


def test_short_sums_of_many_shapes_keep_to_their_own_entries():
    low, counts = np.arange(1.0, 8), np.resize([0, 1, 127, 0, 3, 600, 40, 9, 2], 63)
    law = hc.Uniform(low, low + 1e-9 * np.arange(7, 0, -1))
    total, largest = drawn(law, counts, np.arange(7), with_largest=True, size=63)
    np.testing.assert_allclose(total, counts * np.tile(low, 9), rtol=1e-8)
    np.testing.assert_allclose(largest, (counts > 0) * np.tile(low, 9), rtol=1e-8)


@pytest.mark.parametrize("count", [5, 300, 1e9])
def test_atoms_stay_on_their_lattice(count):
    total, _ = drawn(stats.poisson(4), count)
    assert (total == np.rint(total)).all()
    points = stats.poisson.ppf(np.linspace(0.01, 0.99, 9), 4 * count)
    assert survival_fits(total, points, stats.poisson.sf(points, 4 * count))


@pytest.mark.parametrize(
    ("law", "count"),
    [
        (stats.nbinom(2, 0.001), 2.0**26),
        (stats.zipf(2), 2.0**23),
        (stats.randint(5, 10**5), 2.0**12),
    ],
    ids=["nbinom", "zipf", "randint"],
)
def test_the_gauss_rule_of_many_atoms_is_off_by_less_than_1e_12(law, count):
    lattice = LatticeRules(as_law(law, "law"))
    rule = lattice.rule(count)
    assert len(rule.times) == 7
    atoms = np.arange(as_law(law, "law").isf(32 / count) - lattice.origin + 1)
    mass = law.pmf(lattice.origin + atoms)
    middle = np.cumsum(mass) - mass / 2
    weights = mass.copy()
    for (first, last), drawn_exactly in zip(rule.keys[1:], rule.masses[1:], strict=True):
        ends = (1 - last, 1 - first) if last > 0 else (-first, -last)
        cell = slice(*np.searchsorted(middle, ends))
        weights[cell] *= 1 - drawn_exactly / abs(last - first)
    top = lattice.origin + atoms[-1]
    is_zipf = law.dist.name == "zipf"  # whose sf SciPy finds by subtraction
    weights[-1] -= rule.masses[0] - (
        special.zeta(2, top + 1) / special.zeta(2) if is_zipf else law.sf(top)
    )
    assert rule.weights.sum() + rule.masses.sum() == pytest.approx(1, abs=1e-13)
    centre = atoms @ weights / weights.sum()
    assert rule.times @ rule.weights == pytest.approx(atoms @ weights, rel=1e-12)

    # Without its tail the law's transform is larger, so this bound is on the safe side.
    deviation = np.sqrt(count * weights @ (atoms - centre) ** 2)
    omega = np.r_[np.geomspace(0.1 / deviation, 60 / len(atoms), 30), 0.01, 0.1, 1, 2, np.pi]
    bounds = []
    for w in omega:
        terms = beyond_linear(w * (atoms - centre))
        points = beyond_linear(w * (rule.times - centre)) @ rule.weights
        rest = terms + 1j * w * (atoms - centre)
        gap, loss = points - terms @ weights, rest @ mass
        logs = [np.log1p(max(abs(c) ** 2 + 2 * c.real, -0.999)) for c in (loss, loss + gap)]
        bounds.append(count * abs(gap) * np.exp(count / 2 * min(max(logs), 0)))
    assert np.trapezoid(bounds, np.log(omega)) / np.pi < 1e-12


@pytest.mark.parametrize("count", [3, 2e4, 1e7])
@pytest.mark.long
def test_sums_of_a_law_with_too_many_atoms_for_a_table(count):
    total, largest = drawn(stats.geom(1e-4 / 3, loc=2), count, size=600)
    whole, chances = stats.nbinom(count, 1e-4 / 3, loc=3 * count), np.linspace(0.02, 0.98, 9)
    points = np.floor(whole.mean() + whole.std() * np.linspace(-1.5, 2, 9))
    assert (total == np.rint(total)).all()
    assert survival_fits(total, points, whole.sf(points))
    points = stats.geom.isf(-np.expm1(np.log1p(-chances) / count), 1e-4 / 3, loc=2)
    assert survival_fits(largest, points, chances)


def test_endless_steps_add_up_to_levys_law():
    count = 1e30
    total, _ = drawn(stats.zipf(1.5), count, size=2000)
    chances, tail = np.linspace(0.02, 0.98, 9), 2 / special.zeta(1.5)  # sf is tail / sqrt(t)
    points = stats.levy.isf(chances, scale=np.pi / 2 * (tail * count) ** 2)
    assert survival_fits(total, points, chances)


def test_a_rough_law_keeps_its_atoms():
    rule = LatticeRules(hc.Empirical(2 * np.arange(20_000))).rule(2.0**40)
    assert rule.times[rule.weights > 0].tolist() == list(range(0, 40_000, 2))


@pytest.mark.parametrize(
    "law",
    [
        hc.Uniform(1, 2) + hc.Weibull(0.7) + 3,
        hc.Mixture([hc.Fixed(1), hc.Lomax(6), hc.Uniform(0, 9)], [5, 1, 1e-3]),
        hc.Empirical([1, 2.5, 7], [3, 2, 1e-3]),
        TWO_PEAKS,
    ],
    ids=repr,
)
def test_composite_laws(law):
    assert same_law(drawn(law, 150, size=4000)[0], law.sample(2, (150, 4000)).sum(axis=0))
    count = 1e15
    scores = (drawn(law, count)[0] - count * law.mean()) / np.sqrt(count * law.var())
    assert survival_fits(scores, np.linspace(-3, 3, 9), stats.norm.sf(np.linspace(-3, 3, 9)))


def test_what_lies_beyond_a_short_table_is_drawn_from_the_law(monkeypatch):
    monkeypatch.setattr(shapes, "_TABLE_ENDS", [2.0**-6])
    total, largest = drawn(hc.Exponential(1), 3000, with_largest=True, size=4000)
    chances = np.linspace(0.02, 0.98, 9)
    assert survival_fits(total, stats.gamma.isf(chances, 3000), chances)
    assert survival_fits(largest, -np.log(-np.expm1(np.log1p(-chances) / 3000)), chances)


def test_scipys_laws_share_a_table_among_their_shifts_and_scales():
    law = stats.rayleigh(loc=[0, 3], scale=[2, 0.1])
    total, _ = drawn(law, 1e9, [0, 1])
    for member in 0, 1:
        assert mean_fits(total[member::2] - 1e9 * law.mean()[member], 0)


def test_a_law_whose_farthest_tail_is_in_doubt_still_has_quick_sums():
    law, count = as_law(stats.ncx2(0.3, 20), "law"), 1e4
    assert not Sums(LawTable([law])).is_one_by_one.any()
    assert shapes.Shapes(law).table(0).least > law.checked_down_to
    chances = np.linspace(0.02, 0.98, 9)
    points = stats.ncx2.isf(chances, 0.3 * count, 20 * count)
    assert survival_fits(drawn(law, count)[0], points, chances)


def test_a_sampler_that_contradicts_its_survival_function_is_believed():
    class Slowed(hc.Weibull):
        def _sample(self, rng, shape):
            return 2 * super()._sample(rng, shape)

    law = Slowed(1)
    with pytest.warns(UserWarning, match="does not follow"):
        assert mean_fits(drawn(law, 200, size=2000)[0], 400)


def test_a_bare_sampler_is_drawn_one_by_one():
    total, largest = drawn(hc.Custom(lambda rng, size: rng.random(size)), [0, 2, 40], size=9000)
    assert not total[::3].any()
    assert mean_fits(total[2::3], 20)
    assert mean_fits(largest[1::3], 2 / 3)


@pytest.mark.parametrize("law", [hc.Lomax(2.5), hc.Weibull(np.resize([0.6, 0.9, 2], 40), 2)])
def test_a_deep_trap_takes_any_law(law):
    walk, ends = hc.graphs.interval(40, law, bias=0.5), {"start": 20, "target": 1}
    mc = hc.simulate.first_passage(walk, **ends, walkers=4000, rng=1)
    assert mean_fits(mc.times, hc.exact.first_passage(walk, **ends).mean())


def test_a_deep_trap_with_several_shapes_is_forecast_to_be_quick():
    walk = hc.graphs.interval(40, hc.Weibull(np.resize([0.6, 0.9, 2], 40), 2), bias=0.5)
    assert passage_work(Question.read(walk, 20, 1), "auto").estimate(4000).work < 1e6


@pytest.mark.parametrize("count", [3, 1e6])
def test_members_may_share_a_part(count):
    delays = np.array([1.0, 5.0])
    for law in hc.Weibull(2) + delays, hc.Mixture([hc.Weibull(2), hc.Fixed(9)], [delays, 1]):
        total = drawn(law, count, [0, 1])[0]
        for member in 0, 1:
            assert mean_fits(total[member::2], count * law.mean()[member])


@pytest.mark.parametrize("shape", [(30,), (40, 40)])
def test_crossings_by_class_have_the_fundamental_matrixs_means(shape):
    walk = hc.graphs.lattice(shape)
    question = Question.read(walk, walk.sites[7], walk.sites[0])
    chain = Chain.of(walk, question.start, question.passage.live)
    classes = np.select([chain.dest == 0, chain.source == 5, chain.law != NONE], [0, 1, 2], NONE)
    sites, counted = Crossings(chain, classes).draw(Streams(1, 0), 3000, lambda _: None)
    counts = np.zeros((3, 3000))
    counts[counted.law, counted.walker] = counted.count
    assert not sites.any()
    assert (counts[0] == 1).all()
    inner = np.eye(len(walk.sites) - 1) - walk.Q.toarray()[1:, 1:]
    visits = np.linalg.solve(inner.T, np.eye(len(inner))[[6, 4]].T)
    assert mean_fits(counts[1], visits[4, 0])
    assert counts_fit((counts[1] > 0).sum(), 3000, visits[4, 0] / visits[4, 1])
    assert mean_fits(counts.sum(axis=0), visits[:, 0].sum())
