"""What the three kinds of environment share: their options, spaces and rewards."""

import secrets
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from uavcb.episodes.simulation import Info, Simulation, following_seed, weighted
from uavcb.episodes.spaces import BOUND, ActionMode
from uavcb.episodes.tasks import load_task
from uavcb.errors import InputError
from uavcb.loading.scenarios import ScenarioLike


def observation_box(size: int) -> Box:
    return Box(-BOUND, BOUND, (size,), np.float32)


def action_box(size: int) -> Box:
    return Box(-1, 1, (size,), np.float32)


def info_of(info: Info, row: int) -> dict[str, Any]:
    """One episode's, with plain numbers."""
    return {name: own[row] if own.ndim > 1 else own[row].item() for name, own in info.items()}


class Simulated:
    """A simulation, and how its steps are rewarded.

    Args:
        scenario: A task's name, or whatever ``uavcb.load_scenario`` takes, under ``overrides``.
        action: By default the task's own mode, or ``velocity``.
        reward: From a step's ``info`` to its reward, in place of the weighted sum.
        vector_reward: Give each weighted term apart, in the order of ``episode.rewards``.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        *,
        overrides: Mapping[str, Any] | None = None,
        action: ActionMode | None = None,
        reward: Callable[[dict[str, Any]], float] | None = None,
        vector_reward: bool = False,
        render_mode: None = None,
    ) -> None:
        if reward and vector_reward:
            raise InputError("give reward or vector_reward, not both")
        if render_mode:
            raise InputError("render_mode: there is none; `uavcb tui` plays a rollout's episodes")
        self.scenario, own_action = load_task(scenario, overrides)
        self.simulation = Simulation(self.scenario, action or own_action)
        self._reward, self._vector_reward = reward, vector_reward
        if vector_reward:
            self.reward_dim = len(self.simulation.episode.rewards)
            self.reward_space = Box(-np.inf, np.inf, (self.reward_dim,), np.float64)

    def rewards(self, info: Info) -> Any:
        """``(episode,)``, or ``(episode, term)``."""
        if self._reward:
            rows = range(len(info["rate_bps"]))
            return np.array([self._reward(info_of(info, row)) for row in rows], dtype=float)
        terms = weighted(self.simulation.episode.rewards, info)
        return terms if self._vector_reward else terms.sum(axis=-1)

    @property
    def endings(self) -> tuple[bool, bool]:
        """Terminated, and truncated. Gymnasium lets no episode be truncated at its first step."""
        ended, one_step = self.simulation.ended, self.simulation.episode.steps == 1
        return ended and one_step, ended and not one_step

    def next_seed(self, seed: int | None, row: int = 0) -> int:
        """That given; else the one that follows the last episode's; else a fresh one."""
        if seed is not None:
            return int(seed)
        last = self.simulation.seeds
        return following_seed(last[row] if last else secrets.randbits(53))
