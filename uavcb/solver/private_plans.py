"""The plans that the default strategy may choose, which a front of other objectives would lose."""

from collections import deque
from collections.abc import Callable

import numpy as np

from uavcb.model.evaluator import Evaluation
from uavcb.model.limits import within_limits
from uavcb.model.metrics.mission import TIME_S
from uavcb.model.plan import Plans
from uavcb.model.privacy import exposure_metric, is_private, needs_private_search
from uavcb.scenario.schema import Scenario

_RUNNERS_UP = 2
"""With rays, the fastest private plan may be overheard more on fresh trials."""


class PrivatePlans:
    """Of all the feasible plans scored: the fastest private ones, and the least exposed.

    Attributes:
        fastest_s: The time of the fastest that is private; infinite while there is none.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._wanted = scenario, needs_private_search(scenario)
        self._fastest = deque[Plans](
            maxlen=1 + (_RUNNERS_UP if exposure_metric(scenario).is_chance else 0)
        )
        self._least_exposed: list[Plans] = []
        self._nominated: list[Plans] = []
        self.fastest_s = self._least_exposure = np.inf

    def add(self, plans: Plans, evaluation: Evaluation) -> None:
        if not self._wanted:
            return
        scenario, figures = self._scenario, evaluation.figures
        usable = evaluation.feasible & within_limits(figures, scenario.selection.limits)
        times_s = np.where(usable & is_private(figures, scenario), figures[TIME_S.name], np.inf)
        if times_s.min() < self.fastest_s:
            self.fastest_s = times_s.min()
            self._fastest.appendleft(plans.take(times_s.argmin(0, keepdims=True)))
        exposure = np.where(usable, figures[exposure_metric(scenario).name], np.inf)
        if exposure.min() < self._least_exposure:
            self._least_exposure = exposure.min()
            self._least_exposed = [plans.take(exposure.argmin(0, keepdims=True))]

    def nominate(self, plans: Plans) -> None:
        """Keep plans that a search for privacy found, whatever the run's own trials say."""
        self._nominated.append(plans)

    def absorb(self, other: "PrivatePlans", convert: Callable[[Plans], Plans]) -> None:
        """Take in those of a part of the run."""
        self._nominated += map(convert, other._nominated)
        if other.fastest_s < self.fastest_s:
            self.fastest_s = other.fastest_s
            self._fastest.extendleft(map(convert, reversed(other._fastest)))
        if other._least_exposure < self._least_exposure:
            self._least_exposure = other._least_exposure
            self._least_exposed = [*map(convert, other._least_exposed)]

    @property
    def candidates(self) -> list[Plans]:
        return [*reversed(self._nominated), *self._fastest, *self._least_exposed]
