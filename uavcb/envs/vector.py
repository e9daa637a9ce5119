"""Many episodes as one batch, for ``gymnasium.make_vec``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from uavcb.envs.base import Simulated, action_box, observation_box
from uavcb.episodes.spaces import Singles
from uavcb.errors import InputError
from uavcb.loading.scenarios import ScenarioLike


class SwarmVectorEnv(Simulated, VectorEnv[Singles, Singles, Any]):
    """Its episodes begin and end together. Each is what a single environment gives for its seed."""

    def __init__(self, scenario: ScenarioLike, num_envs: int = 1, **options: Any) -> None:
        if num_envs < 1:
            raise InputError("num_envs: must be 1 or more")
        super().__init__(scenario, **options)
        self.num_envs, self.metadata = num_envs, {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.single_observation_space = observation_box(self.simulation.observations.size)
        self.single_action_space = action_box(self.simulation.actions.size)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Singles, dict[str, Any]]:
        """A number seeds the first episode, and those after it count on."""
        if not np.all((options or {}).get("reset_mask", True)):
            raise InputError('reset_mask: all reset together; use vectorization_mode="sync"')
        if seed is None or isinstance(seed, int | np.integer):
            super().reset(seed=None if seed is None else int(seed))
            seed = [None if seed is None else seed + row for row in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"seed: has {len(seed)} numbers for {self.num_envs} environments")
        return self.simulation.reset([*map(self.next_seed, seed, range(self.num_envs))]), {}

    def step(self, actions: Singles) -> tuple[Singles, Any, Any, Any, dict[str, Any]]:
        never = np.zeros(self.num_envs, dtype=bool)
        if self.simulation.ended:
            shape = (self.num_envs, self.reward_dim) if self._vector_reward else self.num_envs
            return self.reset()[0], np.zeros(shape), never, never.copy(), {}
        observations, info = self.simulation.step(actions)
        masks = {f"_{name}": ~never for name in info}
        terminated, truncated = (never | ending for ending in self.endings)
        return observations, self.rewards(info), terminated, truncated, info | masks
