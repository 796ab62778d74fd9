"""Verdicts on samples that do not use the package's own check.

Each call raises a false alarm with probability at most FALSE_ALARM. The simulator's tests make
about two thousand calls, so under 1 in 500 changes of their seeds would fail one.
"""

import numpy as np
from scipy import stats

FALSE_ALARM = 1e-6


def counts_fit(counts, trials, probability):
    """Exact binomial tests, sharing the false-alarm rate."""
    counts, p = np.broadcast_arrays(np.rint(counts), np.clip(probability, 0, 1))
    tails = np.minimum(stats.binom.cdf(counts, trials, p), stats.binom.sf(counts - 1, trials, p))
    return bool(tails.min() > FALSE_ALARM / (2 * counts.size))


def survival_fits(values, points, sf):
    above = len(values) - np.searchsorted(np.sort(values), points, side="right")
    return counts_fit(above, len(values), sf)


def same_law(first, second):
    """Kolmogorov-Smirnov, on times rounded so that equal atoms compare equal."""
    first, second = (np.round(np.log(np.clip(x, 1e-300, 1e300)), 9) for x in (first, second))
    return stats.ks_2samp(first, second, method="asymp").pvalue > FALSE_ALARM


def same_shares(first, second):
    """Fisher's exact test for each label."""
    labels = set(first) | set(second)
    tables = [
        [[list(x).count(k), len(x) - list(x).count(k)] for x in (first, second)] for k in labels
    ]
    return min(stats.fisher_exact(table).pvalue for table in tables) > FALSE_ALARM / len(labels)


def mean_fits(values, mean):
    """A z-test, for large light-tailed samples."""
    error = np.std(values) / np.sqrt(len(values))
    return abs(np.mean(values) - mean) < stats.norm.isf(FALSE_ALARM / 2) * error
