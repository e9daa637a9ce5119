"""An agent on each UAV, for PettingZoo's parallel API."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from uavcb.envs.base import Simulated, action_box, info_of, observation_box
from uavcb.episodes.spaces import Singles
from uavcb.errors import InputError
from uavcb.loading.scenarios import ScenarioLike

ByAgent = dict[str, Any]


class SwarmParallelEnv(Simulated, ParallelEnv):  # type: ignore[misc]
    """All share the link's terms. Each has its own energies and violations, in reward and info."""

    def __init__(self, scenario: ScenarioLike, **options: Any) -> None:
        super().__init__(scenario, **options)
        self.metadata, self.render_mode = {"name": self.scenario.name, "render_modes": []}, None
        self.possible_agents = [f"uav_{row}" for row in range(self.scenario.swarm.count)]
        self.agents: list[str] = []
        observations, actions = self.simulation.observations, self.simulation.actions
        self.state_space = observation_box(observations.size)
        self.observation_spaces = {
            agent: observation_box(observations.local_size) for agent in self.possible_agents
        }
        self.action_spaces = {agent: action_box(actions.of_a_uav) for agent in self.possible_agents}

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def state(self) -> Singles:
        """What the single agent of Gymnasium sees, which is no more the truth than that is."""
        return np.asarray(self.simulation.observe()[0])

    def _by_agent(self, values: Any) -> ByAgent:
        return dict(zip(self.possible_agents, values, strict=True))

    def _observations(self, whole: Singles) -> ByAgent:
        return self._by_agent(self.simulation.observations.local(whole[0]))

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        whole = self.simulation.reset([self.next_seed(seed)])
        self.agents = self.possible_agents.copy()
        return self._observations(whole), {agent: {} for agent in self.agents}

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        if lacking := [agent for agent in self.agents if agent not in actions]:
            raise InputError(f"{lacking[0]} has no action; give one for every agent")
        simulation, count = self.simulation, len(self.possible_agents)
        whole, info = simulation.step([actions[agent] for agent in self.agents])
        info = {name: own.repeat(count, axis=0) for name, own in info.items()}
        info |= {name: own[0] for name, own in simulation.of_uavs.items()}
        self.agents = [] if simulation.ended else self.agents
        return (
            self._observations(whole),
            self._by_agent(own if own.ndim else float(own) for own in self.rewards(info)),
            self._by_agent([self.endings[0]] * count),
            self._by_agent([self.endings[1]] * count),
            self._by_agent(info_of(info, row) for row in range(count)),
        )
