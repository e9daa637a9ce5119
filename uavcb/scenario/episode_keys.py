"""The keys of episodes: their length, sensing and reward, and how others move."""

from typing import Annotated, Literal

import attrs

from uavcb.scenario.types import Bounds, Length, Points, Seed

MAX_STEPS = 10_000
MAX_EPISODES = 10_000
LINK_TERMS = ("rate_bps", "secrecy_rate_bps", "secrecy_margin_bps")
UAV_TERMS = ("energy_j", "excess_energy_j", "violations")
TERMS = (*LINK_TERMS, *UAV_TERMS)
"""What a reward may weigh. The last three are sums over the UAVs."""
_DEFAULT_REWARDS = {"secrecy_margin_bps": 1e-6, "excess_energy_j": -1e-3, "violations": -0.1}
_Seconds = Annotated[float, Bounds(0, 1e6)]


@attrs.frozen(kw_only=True)
class Motion:
    """A walk with memory, or a ``line`` that is travelled to and fro."""

    model: Literal["gauss-markov", "route"]
    speed_m_s: Annotated[float, Bounds(0, 1000)] = 5.0
    memory: Annotated[float, Bounds(0, 1)] = 0.1
    speed_sd_m_s: Annotated[float, Bounds(0, 1000)] = 1.0
    heading_sd_deg: Annotated[float, Bounds(0, 360)] = 57.0
    line: Points | None = None

    def reach_m(self, seconds: float) -> float:
        """About the farthest that a walk goes: four deviations fast, and straight."""
        return seconds * (self.speed_m_s + 4 * self.speed_sd_m_s)


@attrs.frozen(kw_only=True)
class Episode:
    """``episodes`` seeds from ``first_seed`` are those to evaluate on.

    ``reference`` is the hypervolume's point, in means a step of the reward's terms.
    """

    steps: Annotated[int, Bounds(1, MAX_STEPS)] = 100
    step_s: Annotated[float, Bounds(1e-3, 3600)] = 1.0
    start: Literal["given", "random"] = "given"
    sensing_interval_s: _Seconds = 0.0
    sensing_delay_s: _Seconds = 0.0
    sensing_error_m: Length = 0.0
    rewards: dict[str, float] = attrs.field(factory=_DEFAULT_REWARDS.copy, hash=False)
    reference: dict[str, float] = attrs.field(factory=dict, hash=False)
    first_seed: Seed = 1_000_000
    episodes: Annotated[int, Bounds(1, MAX_EPISODES)] = 30

    @property
    def duration_s(self) -> float:
        return self.steps * self.step_s
