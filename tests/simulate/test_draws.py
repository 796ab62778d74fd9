import mpmath
import numba
import numpy as np
import pytest
from sample_judging import counts_fit, survival_fits
from scipy import special, stats
from strip_tables import always, only_tail, without_remainder

import hctrw_mc as hc
from hctrw_mc.laws.adapters.as_law import as_law
from hctrw_mc.laws.numerics.quantile_table import quantile_table
from hctrw_mc.model.law_table import LawTable
from hctrw_mc.model.question import Question
from hctrw_mc.simulate.kernels import elementary, samplers, vector
from hctrw_mc.simulate.kernels.draws import END
from hctrw_mc.simulate.running.streams import Chunk, Streams
from hctrw_mc.simulate.step.library import Nodes
from hctrw_mc.simulate.step.stepping import Stepping, stepper_for
from hctrw_mc.simulate.step.tracing import TracingJob
from hctrw_mc.simulate.step.waits import draw, draw_each

DRAWS = 2**17
LEVELS = np.r_[1e-4, 1e-3, np.linspace(0.01, 0.99, 25), 1 - 1e-3, 1 - 1e-4]
FISK = as_law(stats.fisk(1.5), "law")


def rotated(words, by):
    return words << np.uint64(by) | words >> np.uint64(64 - by)


def states_that_give(words, after):
    """Return SFC64 states whose output, `after` others, is `words`; else they are random."""
    b, c, n = np.random.default_rng(0).integers(2**64, size=(3, len(words)), dtype=np.uint64)
    a = words - b - n
    for _ in range(after):  # run the generator backwards
        old_b = np.bitwise_xor.reduce([a >> shift for shift in range(0, 64, 11)])
        old_c, n = b * np.uint64(pow(9, -1, 2**64)), n - 1
        a, b, c = c - rotated(old_c, 24) - old_b - n, old_b, old_c
    return np.stack([x.reshape(-1, 8) for x in (a, b, c, n)], axis=1).reshape(-1, 32)


def drawn_from(law, words, after=0, change=lambda table: table):
    """Return the first time that a law's sampler gives for each chosen word."""
    nodes, out, times = Nodes(LawTable([law])), np.empty(16), []
    (node,) = nodes.nodes
    first, second = (np.full(8, np.ravel(x)[0]) for x in (node.first, node.second))
    data = change(nodes.data_of(node))
    for state in states_that_give(words, after):
        node.sampler(state, first, second, data, out)
        times.append(out[:8] * np.ravel(node.scale)[0])
    return np.concatenate(times)


SMALL_WORDS = np.r_[1, 3, 2.0 ** np.linspace(2, 62.9, 398)].astype(np.uint64) | np.uint64(1)


@pytest.mark.parametrize(
    ("law", "starts", "formula"),
    [
        (hc.Lomax(0.7, 3), np.geomspace(1e-19, 45, 60), lambda e: 3 * mpmath.expm1(e / 0.7)),
        (hc.Weibull(0.6), np.linspace(-45, 4, 60), lambda x: mpmath.exp(x / 0.6)),
        (hc.LogNormal(sigma=1.5), np.linspace(-9, 9, 60), lambda z: mpmath.exp(1.5 * z)),
    ],
    ids=["lomax", "weibull", "log-normal"],
)
def test_formulas_keep_the_digits_of_both_tails(law, starts, formula):
    with mpmath.workdps(50):
        wanted = np.array([float(formula(mpmath.mpf(start))) for start in starts])
    found = [drawn_from(law, SMALL_WORDS[:8], change=always(start))[0] for start in starts]
    assert (np.abs(found / wanted - 1) < 1e-15 * np.maximum(1, np.abs(np.log(wanted)))).all()


def test_a_table_keeps_the_digits_of_both_tails():
    words = np.r_[SMALL_WORDS, np.random.default_rng(0).integers(2**64, size=4000, dtype=np.uint64)]
    p = (words | np.uint64(1)) / 2.0**65
    early = (p / (1 - p)) ** (1 / 1.5)
    tolerance = 2e-14 * np.maximum(1, -np.log(p))
    assert (np.abs(drawn_from(FISK, words | np.uint64(1)) / early - 1) < tolerance).all()
    assert (np.abs(drawn_from(FISK, words & ~np.uint64(1)) * early - 1) < tolerance).all()


def levy_sf(t):
    return special.erf(0.5 / np.sqrt(t))


def far_word(after, is_high):
    """Give the word that decides a tail only values within 2**-52 of its end."""
    words = np.random.default_rng(1).integers(2**12, size=2**16, dtype=np.uint64)
    return lambda law: drawn_from(law, ~words if is_high else words, after, without_remainder)


def far_start(side):
    """Draw the variate that a sampler starts from only from the last 2**-52 of one tail."""
    words = np.random.default_rng(1).integers(2**64, size=2**16, dtype=np.uint64)
    return lambda law: drawn_from(law, words, change=lambda table: only_tail(table, side, 2.0**-52))


@pytest.mark.parametrize(
    ("law", "draw_far", "tail", "is_late"),
    [
        (hc.LogNormal(sigma=1.5), far_start(1), stats.lognorm(1.5).sf, True),
        (hc.LogNormal(sigma=1.5), far_start(-1), stats.lognorm(1.5).cdf, False),
        (hc.Weibull(0.6), far_start(1), stats.weibull_min(0.6).sf, True),
        (hc.Lomax(0.7), far_start(1), stats.lomax(0.7).sf, True),
        (hc.Gamma(1e4), far_start(1), stats.gamma(1e4).sf, True),
        (hc.Gamma(1e4), far_start(-1), stats.gamma(1e4).cdf, False),
        (hc.InverseGaussian(1, 1e3), far_start(1), stats.invgauss(1e-3, scale=1e3).sf, True),
        (hc.InverseGaussian(1, 2), far_start(1), stats.invgauss(0.5, scale=2).cdf, False),
        (hc.MittagLeffler(0.5), far_word(3, False), lambda t: special.erfcx(np.sqrt(t)), True),
        (hc.Stable(0.5), far_word(3, True), levy_sf, True),
        (hc.Stable(0.5), far_start(1), lambda t: special.erfc(0.5 / np.sqrt(t)), False),
        (hc.TruncatedPowerLaw(1, 1e60, [0.8, 0.9]), far_word(0, True), stats.lomax(0.8).sf, True),
    ],
)
def test_tails_beyond_53_bits_have_the_right_weight(law, draw_far, tail, is_late):
    times = draw_far(law)
    grid = np.r_[np.geomspace(1e-7, 1e45, 20001), 9e3:11e3]
    with np.errstate(all="ignore"):
        chance = tail(grid)
    is_far = (chance < 2.0**-57) & (chance > 2.0**-59)
    assert is_far.any()
    points, share = grid[is_far], chance[is_far] * 2.0**52
    assert survival_fits(times, points, share if is_late else 1 - share)


def test_the_gamma_test_does_not_cancel():
    @numba.njit
    def allowance(y):
        out = np.empty_like(y)
        for i in range(0, len(y), 8):
            vector.store(out, i, samplers.gamma_allowance(vector.load(y, i)))
        return out

    y = np.r_[np.geomspace(1e-30, 5, 200), -np.geomspace(1e-30, 0.999, 200)]
    with mpmath.workdps(160):
        wanted = [float(mpmath.log1p(x) - x + x**2 / 2 - x**3 / 3) for x in map(mpmath.mpf, y)]
    # It is multiplied by z**2 / (3 y**2), and is then the logarithm of a chance.
    assert (np.abs(allowance(y) - wanted) < 5e-14 * y**2).all()


def test_lanes_are_listed_and_ranked_for_every_mask():
    @numba.njit
    def look_up(flags):
        listed, ranked = np.empty_like(flags), np.empty_like(flags)
        for i in range(0, len(flags), 8):
            vector.store(listed, i, vector.set_lanes(vector.load(flags, i) > 0))
            vector.store(ranked, i, vector.ranks(vector.load(flags, i) > 0))
        return listed, ranked

    flags = np.arange(256)[:, None] >> np.arange(8) & 1
    listed, ranked = (found.reshape(-1, 8) for found in look_up(flags.ravel()))
    np.testing.assert_array_equal(ranked, (flags.cumsum(axis=1) - 1) * flags)
    for row, own in zip(listed, flags, strict=True):
        assert row[: own.sum()].tolist() == np.flatnonzero(own).tolist()


def follows(times, reference):
    points = np.unique(reference.ppf(LEVELS)) * (1 + 1e-12)
    return survival_fits(times, points, reference.sf(points))


FAMILIES = {
    "lomax": (lambda a: hc.Lomax(a, 2), lambda a: stats.lomax(a, scale=2), [0.05, 0.7, 40]),
    "weibull": (hc.Weibull, stats.weibull_min, [0.05, 0.6, 30]),
    "log-normal": (lambda a: hc.LogNormal(sigma=a), stats.lognorm, [1e-4, 1.5, 40]),
    "gamma": (hc.Gamma, stats.gamma, [0.02, 0.5, 1, 2.5, 500, 1e12]),
    "wald": (lambda a: hc.InverseGaussian(a, 1), stats.invgauss, [1e-3, 0.5, 1e3]),
    "uniform": (lambda a: hc.Uniform(a, 3), lambda a: stats.uniform(a, 3 - a), [0, 2.5]),
    "stable": (hc.Stable, hc.Stable, [0.1, 0.5, 0.99]),
    "truncated": (lambda a: hc.TruncatedPowerLaw(2, a, 0.8),) * 2 + ([0.01, 3, 1e5],),
    "flat": (lambda a: hc.TruncatedPowerLaw(1, 50, a),) * 2 + ([0, 3, 1e4],),
    "scipy": (lambda a: as_law(stats.fisk(a, a), "law"), lambda a: stats.fisk(a, a), [0.5, 3]),
    "discrete": (lambda a: as_law(stats.poisson(a), "law"), stats.poisson, [0.5, 30]),
    "delayed": (lambda a: hc.Lomax(0.7) + a, lambda a: stats.lomax(0.7, loc=a), [0.5, 4]),
    "two-delays": (
        lambda a: hc.Fixed(a) + hc.Weibull(2) + 1,
        lambda a: stats.weibull_min(2, a + 1),
        [0, 4],
    ),
    "stages": (lambda a: hc.Gamma(a) + hc.Exponential(), lambda a: stats.gamma(a + 1), [0.5, 4]),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_each_draw_has_its_own_shape(name):
    law, reference, shapes = FAMILIES[name]
    laws = LawTable([law(np.array(shapes, float))])
    assert (Nodes(laws).link != END).all()
    numbers = np.random.default_rng(0).integers(len(shapes), size=DRAWS * len(shapes))
    times = draw_each(laws, numbers, Streams(1, 0))
    for n, shape in enumerate(shapes):
        assert follows(times[numbers == n], reference(shape))
    assert follows(draw(law(shapes[1]), DRAWS + 1, Streams(1, 0)), reference(shapes[1]))
    assert not follows(times[numbers == 0], reference(shapes[1]))


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.long
def test_one_shape_in_bulk(name):
    law, reference, shapes = FAMILIES[name]
    laws = LawTable(law(float(shape)) for shape in shapes)
    numbers = np.random.default_rng(0).integers(len(shapes), size=DRAWS * len(shapes))
    times = draw_each(laws, numbers, Streams(1, 0), Nodes(laws, in_bulk=True))
    for n, shape in enumerate(shapes):
        assert follows(times[numbers == n], reference(shape))


def test_nested_mixtures_and_sums_beside_a_bare_sampler():
    weight = np.array([0, 1e-3, 5.0])
    inner = hc.Mixture(
        [hc.Fixed(1), hc.Empirical([2, 4, 8], [1, 2, 5]), hc.Fixed(16)], [1, weight, 2]
    )
    tenths = hc.Mixture([hc.Fixed(0), hc.Stable(1, 0.5)])
    bare = hc.Custom(lambda rng, size: rng.uniform(40, 41, size))
    numbers = np.random.default_rng(0).integers(5, size=4 * DRAWS + 3)
    times = draw_each(LawTable([inner + tenths + 32, bare, hc.Fixed(50)]), numbers, Streams(1, 0))
    for n, w in enumerate(weight):
        own, shares = (
            times[numbers == n],
            np.repeat([1, w / 8, w / 4, 5 * w / 8, 2], 2) / (6 + 2 * w),
        )
        counts = [(own == 32 + t + extra).sum() for t in (1, 2, 4, 8, 16) for extra in (0, 0.5)]
        assert sum(counts) == len(own) and counts_fit(counts, len(own), shares)
    assert follows(times[numbers == 3], stats.uniform(40, 1))
    assert (times[numbers == 4] == 50).all()


def test_a_users_sampler_is_replaced_only_by_their_own_quantiles():
    class Doubled(hc.Lomax):
        def _sample(self, rng, shape):
            return 2 * super()._sample(rng, shape)

    def sampler(rng, size):
        return rng.exponential(size=size)

    laws = [Doubled(2), hc.Custom(sampler, sf=lambda t: np.exp(-t))]
    laws.append(hc.Custom(sampler, isf=lambda q: -np.log(q)))
    assert (Nodes(LawTable(laws)).link != END).tolist() == [False, False, True]
    assert follows(draw(laws[2], DRAWS, Streams(1, 0)), stats.expon())
    with pytest.warns(RuntimeWarning, match="sampler is used instead"):
        times = draw(hc.Custom(sampler, isf=lambda q: -2 * np.log(q)), DRAWS, Streams(1, 0))
    assert follows(times, stats.expon())


def test_one_table_serves_every_scale():
    table = quantile_table(hc.MittagLeffler(0.5, 3.0))
    q = np.geomspace(1e-140, 0.9, 50)
    np.testing.assert_allclose(special.erfcx(np.sqrt(table.isf(q) / 3)), q, rtol=1e-12)


def mixed_star():
    """From the hub, the site reached tells which law was drawn."""
    references = [stats.expon(scale=2), stats.lomax(0.7), stats.lomax(3), stats.gamma(2.5)]
    references += [stats.fisk(1.5), stats.rayleigh(), stats.uniform(1, 1)]
    laws = [hc.Exponential(2), hc.Lomax(0.7), hc.Lomax(3), hc.Gamma(2.5), stats.fisk(1.5)]
    laws += [hc.Custom(lambda rng, size: rng.rayleigh(size=size))]
    laws += [hc.Custom(lambda rng, size: rng.uniform(1, 2, size))]
    return laws, references


@pytest.mark.parametrize("edges", [2, 5, 6, 7])
def test_several_families_in_one_walk(edges):
    laws, references = mixed_star()
    walk = hc.Walk.from_edges(("hub", n, 1.0, law) for n, law in enumerate(laws[:edges]))
    run = {"start": "hub", "target": list(range(edges)), "walkers": 60_000, "rng": 1}
    sample = hc.simulate.first_passage(walk, **run, method="step", threads=1)
    for n in range(edges):
        assert follows(sample.times[sample.outcome == n], references[n])
    again = hc.simulate.first_passage(walk, **run, method="step", threads=3)
    np.testing.assert_array_equal(again.times, sample.times)


@pytest.mark.parametrize("edges", [2, 5, 6, 7])
def test_a_lone_walker_draws_each_edge_from_its_own_law(edges):
    laws, references = mixed_star()
    rows = [("hub", n, n + 1.0, law) for n, law in enumerate(laws[:edges])]
    walk = hc.Walk.from_edges(rows + [(n, "hub", 1.0, hc.Fixed(0)) for n in range(edges)])
    job = TracingJob(question := Question.read(walk, "hub", horizon=1e6), stepper_for(question))
    part = job.run(1, Chunk(0, 0, 1, False), lambda _: None)
    # The last and longest travel is cut off, which does not show at these levels.
    for n in range(edges):
        assert follows(part["waits"][part["visited"] == walk.sites.index(n)], references[n])
    np.testing.assert_array_equal(np.cumsum(part["waits"]), part["times"])


@pytest.mark.parametrize("walkers", [2, 300])
def test_walkers_go_on_from_given_sites_and_clocks(walkers):
    walk = hc.Walk.from_edges((n, (n + 1) % 5, 1.0, hc.Fixed(1)) for n in range(5))
    stepper = stepper_for(Question.read(walk, 0))
    starts, clocks = np.arange(walkers) % 5, -3.25 * np.arange(walkers)
    marks = np.array([0.1, 7.1])
    found = Stepping(
        stepper, Streams(1, 0), walkers, marks, starts=starts, clocks=clocks, notes_last_travel=True
    ).finish(lambda _: None)
    jumps = np.floor(marks - clocks[:, None])
    np.testing.assert_array_equal(found.seen, (starts[:, None] + jumps) % 5)
    np.testing.assert_array_equal(found.last_edge, found.seen[:, 1])
    np.testing.assert_array_equal(found.due_time, clocks + jumps[:, 1] + 1)


@pytest.mark.parametrize("walkers", [1, 5000])
def test_many_uneven_times_are_each_counted_once(walkers):
    walk = hc.Walk.from_edges((n, n + 1, 1.0, hc.Fixed(2.0 ** (n - 6))) for n in range(20))
    arrivals = np.cumsum(2.0 ** np.arange(-6, 14))
    times = np.r_[
        0, 1e-300, np.geomspace(1e-3, 1e5, 300), 5 + 1e-9 * np.arange(50), arrivals, 1e300
    ]
    sample = hc.simulate.propagator(walk, start=0, times=times, walkers=walkers, rng=1)
    wanted = np.eye(21)[np.searchsorted(arrivals, times, side="right")]
    np.testing.assert_array_equal(sample.counts, walkers * wanted)


def test_the_quick_exponential_is_as_good_as_its_argument():
    @numba.njit
    def quick(x):
        out = np.empty_like(x)
        for i in range(0, len(x), 8):
            vector.store(out, i, elementary.quick_exp(vector.load(x, i)))
        return out

    x = np.r_[np.geomspace(1e-9, 708, 400), -np.geomspace(1e-9, 708, 400)]
    with mpmath.workdps(40):
        wanted = np.array([float(mpmath.exp(value)) for value in x])
    assert (np.abs(quick(x) / wanted - 1) < 4e-16 + 1.2e-16 * np.abs(x)).all()
    beyond = np.array([710, 1e5, 1e300, np.inf])
    assert quick(np.r_[beyond, -beyond]).tolist() == [np.inf] * 4 + [0] * 4


def test_draws_do_not_depend_on_whether_a_table_was_built_twice(monkeypatch):
    # Threads that find a cache empty at the same time each build their own table.
    laws = LawTable([hc.Mixture([hc.Exponential(1), hc.Exponential(5)], [1, 2])])
    from_one = draw_each(laws, np.zeros(100, int), Streams(1, 0))
    table = Nodes(laws).nodes[0].table
    monkeypatch.setattr("hctrw_mc.simulate.step.nodes.exponential_strips", table.copy)
    np.testing.assert_array_equal(draw_each(laws, np.zeros(100, int), Streams(1, 0)), from_one)
