"""The tail probabilities underneath every verdict, against independent values."""

import numpy as np
import pytest
from scipy import stats

from hctrw_mc.check.evidence import Evidence, Family, Shares, at_least
from hctrw_mc.check.formulas import Formula, integrate
from hctrw_mc.check.transform import _rate

ALONE = Family(1, 1)


def pvalue(evidence):
    """Return the one-sided p-value of a lone comparison."""
    return evidence.report("", "").pvalue / 2


def name(i):
    return "", None


@pytest.mark.parametrize("count", [-1, 0, 1, 7, 20, 21])
def test_binomial_tail(count):
    assert at_least(np.array(count), 20, 0.3) == pytest.approx(stats.binom.sf(count - 1, 20, 0.3))


@pytest.mark.parametrize(("count", "side"), [(9, "greater"), (0, "less")])
def test_counts_are_judged_by_the_nearer_bound(count, side):
    evidence, counts = Evidence(0.01), np.array([count])
    evidence.add_shares(
        100, Shares(counts, counts, np.array([0.02]), np.array([0.04]), name), ALONE
    )
    chance = 0.04 if side == "greater" else 0.02
    assert pvalue(evidence) == pytest.approx(stats.binomtest(count, 100, chance, side).pvalue)


def test_two_samples_get_fishers_test():
    evidence = Evidence(0.01)
    evidence.add_pairs((50, 80), (np.array([12]), np.array([5])), name, ALONE)
    assert pvalue(evidence) == pytest.approx(stats.fisher_exact([[12, 38], [5, 75]], "greater")[1])


def test_hoeffdings_rate_is_chernoffs_for_a_coin():
    rate = _rate(np.array(0.15), np.array(0.8), np.array(0.2 * 0.8))
    assert rate == pytest.approx(stats.entropy([0.35, 0.65], [0.2, 0.8]))


@pytest.mark.parametrize(
    "law", [stats.levy(), stats.gamma(0.3), stats.uniform(1, 1), stats.norm(300, 3)]
)
def test_density_is_integrated_to_both_ends(law):
    times = np.r_[0, law.ppf([1e-7, 0.4, 0.5, 1 - 1e-7]), np.inf]
    masses, errors = integrate(Formula(law.pdf, "pdf"), times)
    np.testing.assert_allclose(masses, np.diff(law.cdf(times)), rtol=0, atol=1e-10)
    assert errors.max() < 1e-8
