"""What a constraint is."""

from collections.abc import Callable

import attrs

from uavcb.model.metrics.inputs import MetricInputs
from uavcb.numerics.arrays import Floats
from uavcb.scenario.schema import Scenario


@attrs.frozen(eq=False)
class Constraint:
    """A rule that a feasible plan keeps.

    Attributes:
        words: Say what is wrong, with a place for the excess; or for ``value`` and ``bound``.
        excess: How far each plan breaks it, ``(plan,)``; or each of its parts, ``(part, plan)``.
            A search sees the parts' sum, so fixing one part counts. 0 or less keeps the rule.
        size: A large excess, which puts all constraints on one scale.
        bounds: The figure that it bounds, if it reads nothing else.
        applies: Whether a scenario has it.
        by_link: If its parts are links, how many a message names, each as ``{link}`` in its words.
        cure: Words to add to the message, if the scenario suggests any.
        bound: The limit that ``excess`` counts from. ``sign`` is 1 for a max and -1 for a min.
    """

    name: str
    message: str
    excess: Callable[[MetricInputs], Floats]
    size: Callable[[Scenario], float] = lambda scenario: 1.0
    bounds: str | None = None
    applies: Callable[[Scenario], bool] = lambda scenario: True
    by_link: int = 0
    bound: Callable[[Scenario], float] = lambda scenario: 0.0
    sign: int = 1
    cure: Callable[[Scenario], str] = lambda scenario: ""

    def describe(self, excess: float, scenario: Scenario, link: str = "") -> str:
        bound = self.bound(scenario)
        words = self.message.format(
            excess, value=bound + self.sign * excess, bound=bound, link=link
        )
        return words + self.cure(scenario)
