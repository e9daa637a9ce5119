"""One episode at a time, for Gymnasium."""

from typing import Any

import gymnasium

from uavcb.envs.base import Simulated, action_box, info_of, observation_box
from uavcb.episodes.spaces import Singles
from uavcb.loading.scenarios import ScenarioLike


class SwarmEnv(Simulated, gymnasium.Env[Any, Any]):
    """One agent flies the whole swarm. It takes the options of :class:`Simulated`."""

    def __init__(self, scenario: ScenarioLike, **options: Any) -> None:
        super().__init__(scenario, **options)
        self.observation_space = observation_box(self.simulation.observations.size)
        self.action_space = action_box(self.simulation.actions.size)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        super().reset(seed=seed)
        return self.simulation.reset([self.next_seed(seed)])[0], {}

    def step(self, action: Singles) -> tuple[Singles, Any, bool, bool, dict[str, Any]]:
        observations, info = self.simulation.step(action)
        reward = self.rewards(info)[0]
        reward = reward if reward.ndim else float(reward)
        return observations[0], reward, *self.endings, info_of(info, 0)
