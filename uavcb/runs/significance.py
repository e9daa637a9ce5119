"""Rank-sum tests, their effect sizes, and corrections for making many at once."""

import itertools
from typing import Literal

import attrs
import numpy as np

from uavcb.numerics.arrays import Floats

SIGNIFICANCE = 0.05
Correction = Literal["holm", "bonferroni", "bh", "none"]
CORRECTIONS = {
    "holm": "Holm's correction",
    "bonferroni": "Bonferroni's correction",
    "bh": "Benjamini and Hochberg's correction",
    "none": "no correction",
}


@attrs.frozen(eq=False)
class Test:
    """A two-sided rank-sum test against the baseline.

    Attributes:
        p, raw_p: After the correction, and before.
        a12: Vargha and Delaney's effect size: the chance that a run of ours is better than one of
            the baseline's, with a tie as a half.
    """

    p: float
    raw_p: float
    a12: float
    sizes: tuple[int, int]

    @classmethod
    def of(cls, ours: Floats, theirs: Floats, *, more_is_better: bool) -> "Test":
        from scipy.stats import mannwhitneyu

        u, p = mannwhitneyu(ours, theirs)
        higher, p = float(u) / (len(ours) * len(theirs)), 1.0 if np.isnan(p) else float(p)
        return cls(p, p, higher if more_is_better else 1 - higher, (len(ours), len(theirs)))

    @property
    def verdict(self) -> str:
        return "same" if self.p >= SIGNIFICANCE else "better" if self.a12 > 0.5 else "worse"


def corrected(p_values: Floats, correction: Correction) -> Floats:
    """A family's adjusted p-values."""
    count, ranks = len(p_values), p_values.argsort(kind="stable")
    rising, places = p_values[ranks], np.arange(count)
    adjusted = {
        "holm": np.maximum.accumulate(rising * (count - places)),
        "bonferroni": rising * count,
        "bh": np.minimum.accumulate((rising * count / (places + 1))[::-1])[::-1],
        "none": rising,
    }[correction]
    return np.asarray(np.minimum(adjusted, 1)[ranks.argsort()])


def seeds_needed(tests: list[Test], correction: Correction) -> int | None:
    """If no test could show a difference, however far apart the runs: the fewest that could."""

    def could_show(sizes: list[tuple[int, int]]) -> bool:
        apart = {
            (m, n): Test.of(np.arange(m + 0.0), m + np.arange(n + 0.0), more_is_better=True).p
            for m, n in set(sizes)
        }
        return bool(corrected(np.array([apart[s] for s in sizes]), correction).min() < SIGNIFICANCE)

    if not tests or min(t.p for t in tests) < SIGNIFICANCE or could_show([t.sizes for t in tests]):
        return None
    return next(n for n in itertools.count(2) if could_show([(n, n)] * len(tests)))
