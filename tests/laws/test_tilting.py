"""Laws conditioned on a race against an exponential clock, held against 120-digit formulas."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import hctrw_mc as hc
from hctrw_mc.laws.derived.tilting import (
    chances,
    cut_short,
    least_rate,
    log_laplace,
    marked,
    tilted,
)
from hctrw_mc.laws.stored.records import law_from_record, law_to_record


def lomax(s):
    """The transform of Lomax(1.5), integrated by parts twice."""
    return 1 - 2 * s * (1 - mp.sqrt(mp.pi * s) * mp.exp(s) * mp.erfc(mp.sqrt(s)))


def gamma(s):
    return (1 + s / 2) ** -2.5


CASES = {
    "exponential": (hc.Exponential(2), lambda s: 1 / (1 + 2 * s)),
    "gamma": (hc.Gamma(2.5, 0.5), gamma),
    "mittag-leffler": (hc.MittagLeffler(0.625), lambda s: 1 / (1 + s**0.625)),
    "lomax": (hc.Lomax(1.5), lomax),
    "uniform": (hc.Uniform(0, 2), lambda s: -mp.expm1(-2 * s) / (2 * s)),
    "inverse gaussian": (hc.InverseGaussian(1, 2), lambda s: mp.exp(2 - 2 * mp.sqrt(1 + s))),
    "empirical": (hc.Empirical([0, 1, 3]), lambda s: (1 + mp.exp(-s) + mp.exp(-3 * s)) / 3),
    "delayed": (1 + hc.Gamma(2.5, 0.5), lambda s: mp.exp(-s) * gamma(s)),
    "mixture": (
        hc.Mixture([hc.Fixed(0), hc.Lomax(1.5)], [1, 3]),
        lambda s: (1 + 3 * lomax(s)) / 4,
    ),
}
FORMULAS = {
    tilted: lambda psi, r, s: psi(r + s) / psi(r),
    cut_short: lambda psi, r, s: r * (1 - psi(r + s)) / (r + s) / (1 - psi(r)),
    marked: lambda psi, r, s: (psi(s) - psi(r + s)) / (1 - psi(r)),
}


@pytest.mark.parametrize("rate", [1e-20, 1e-3, 7.0])
@pytest.mark.parametrize("name", CASES)
def test_transforms_and_moments_keep_their_digits_at_any_ratio(name, rate):
    law, psi = CASES[name]
    s = rate * np.array([1e-25, 1e-6, 0.2, 0.9, 30, 1e9, 1e25]) * (1 + 0.75j)
    with mp.workdps(120):
        for derive, formula in FORMULAS.items():
            derived, r = derive(law, rate), mp.mpf(rate)
            values = [formula(psi, r, mp.mpc(z)) for z in s]
            expected = np.array([values, [1 - value for value in values]], complex)
            np.testing.assert_allclose(derived.transforms(s), expected, rtol=1e-12, atol=1e-250)
            if derive is not marked:
                step = r * mp.mpf("1e-15")
                above, below = formula(psi, r, step), formula(psi, r, -step)
                moments = [(below - above) / (2 * step), (above + below - 2) / step**2]
                found = [derived.mean(), derived.moment(2)]
                np.testing.assert_allclose(found, np.array(moments, float), rtol=1e-12)


@pytest.mark.parametrize("derive", FORMULAS)
@pytest.mark.parametrize("rate", [1e-12, 0.5, 1e6])
def test_draws_of_a_batch_have_each_members_transform(derive, rate):
    tau = np.array([0.01, 1.0, 1.3, 50.0])
    law = derive(hc.Lomax(0.5, tau), rate)
    draws, s = law.sample(1, (4000, 4)), 1 / law.median()
    values = np.exp(-s * draws)
    assert (abs(values.mean(axis=0) - law.laplace(s)) < 4.5 * values.std(axis=0) / 4000**0.5).all()


@pytest.mark.long
def test_curves_keep_their_digits_in_both_tails():
    # A tilted Levy law is inverse Gaussian, and a tilted uniform one a truncated exponential.
    law, twin = tilted(hc.Stable(0.5, 4.0), 1.0), stats.invgauss(0.5, scale=2.0)
    t = np.array([0.005, 0.1, 1, 10, 300])
    for name in "pdf", "cdf", "sf":
        np.testing.assert_allclose(getattr(law, name)(t), getattr(twin, name)(t), rtol=1e-10)
    np.testing.assert_allclose(law.ppf(twin.cdf(t[:3])), t[:3], rtol=1e-11)
    np.testing.assert_allclose(law.isf(twin.sf(t[2:])), t[2:], rtol=1e-11)
    q = np.array([1e-200, 1e-9, 0.5])
    np.testing.assert_allclose(cut_short(hc.Fixed(2), 3).ppf(q), stats.truncexpon(6).ppf(q) / 3)


def test_a_marked_travel_keeps_its_heavy_tail():
    law, lost = marked(hc.Lomax(1.5), 0.1), chances(hc.Lomax(1.5), 0.1)[1]
    assert law.tail() == pytest.approx((1.5, 1 / lost))
    t = np.array([1e4, 1e90, 1e150])
    np.testing.assert_allclose(law.sf(t), (1 + t) ** -1.5 / lost, rtol=1e-10)
    assert law.moment(2) == np.inf
    assert law.mean() == pytest.approx(float(2 + mp.diff(lomax, 0.1)) / lost, rel=1e-11)


def test_a_negative_rate_works_where_the_transform_exists():
    assert tilted(hc.Gamma(2, 1), -0.75) == hc.Gamma(2, 4)
    rayleigh = hc.Weibull(2.0)
    total = mp.quad(lambda t: 2 * t * mp.exp(80 * t - t * t), [0, 30, 40, 50, 90])
    assert log_laplace(rayleigh, -80) == pytest.approx(float(mp.log(total)), rel=1e-13)
    assert tilted(rayleigh, -80).mean() == pytest.approx(40 + 1 / 80, rel=1e-11)
    assert tilted(rayleigh, -80).sample(1, 4000).mean() == pytest.approx(40.0125, abs=0.05)
    assert least_rate(hc.Exponential(2) + hc.Uniform(0, 1)) == -0.5
    for law, rate in (hc.Gamma(2, 1), -1.0), (hc.Lomax(3), -1e-9):
        with pytest.raises(ValueError, match="to have a transform there"):
            tilted(law, rate)


def test_a_transform_alone_or_a_sampler_alone_is_enough():
    def draw(rng, size):
        return rng.gamma(2.0, size=size)

    solved = tilted(hc.Custom(draw, lambda s: (1 + s) ** -2), 1.0)
    assert [solved.mean(), solved.laplace(2.0)] == pytest.approx([1, 0.25], rel=1e-12)
    draws = tilted(hc.Custom(draw), 1.0).sample(1, 5000)
    assert stats.kstest(draws, stats.gamma(2, scale=0.5).cdf).pvalue > 1e-4


@pytest.mark.parametrize("derive", FORMULAS)
def test_they_are_stored_whole(derive):
    law = derive(hc.Lomax(0.5, [1, 2]) + hc.Weibull(2), [3.0, 4.0])
    for copy in pickle.loads(pickle.dumps(law)), law_from_record(law_to_record(law)):
        assert (copy, copy.identity()) == (law, law.identity())
    assert law != derive(hc.Lomax(0.5, [1, 2]) + hc.Weibull(2), [3.0, 5.0])
