"""Gymnasium and PettingZoo environments. Importing this registers the tasks."""

from typing import TYPE_CHECKING, Any

import numpy as np

from uavcb.episodes.policies import Baseline, Policy
from uavcb.episodes.tasks import NAMESPACE, TASKS
from uavcb.errors import InputError
from uavcb.extras import import_extra
from uavcb.loading.scenarios import ScenarioLike

if TYPE_CHECKING:
    from uavcb.envs.parallel import SwarmParallelEnv

__all__ = ["TASKS", "parallel_env", "policy"]
_SPACES = ("observation_space", "action_space")


def _register() -> None:
    gymnasium = import_extra("gymnasium", "learn", "uavcb.envs")
    for name in (f"{NAMESPACE}Swarm-v0", *TASKS):
        gymnasium.register(
            name,
            entry_point="uavcb.envs.single:SwarmEnv",
            vector_entry_point="uavcb.envs.vector:SwarmVectorEnv",
            kwargs={"scenario": name} if name in TASKS else {},
            disable_env_checker=True,  # which would warn of every vector reward
        )


def parallel_env(scenario: ScenarioLike, **options: Any) -> "SwarmParallelEnv":
    """A task or a scenario with an agent on each UAV. It takes Gymnasium's options."""
    import_extra("pettingzoo", "learn", "uavcb.envs.parallel_env")
    from uavcb.envs.parallel import SwarmParallelEnv

    return SwarmParallelEnv(scenario, **options)


def policy(name: str, env: Any) -> Policy:
    """A baseline for an environment of any of the three kinds, from observations to actions.

    It reads and writes the environment's own numbers, so no wrapper may change those.
    """
    if hasattr(env.unwrapped, "possible_agents"):
        return _for_agents(name, env.unwrapped)
    if any(getattr(env, key) != getattr(env.unwrapped, key) for key in _SPACES):
        raise InputError("policy: a wrapper changes the observations or actions; leave it out")
    if hasattr(env.unwrapped, "simulation"):
        return Baseline(name, env.unwrapped.simulation)
    if not hasattr(env.unwrapped, "envs"):
        raise InputError('policy: needs an environment of uavcb in this process, and not "async"')
    each = [policy(name, own) for own in env.unwrapped.envs]
    return lambda batch: np.array([act(own) for act, own in zip(each, batch, strict=True)])


def _for_agents(name: str, env: "SwarmParallelEnv") -> Policy:
    """It flies the whole swarm from ``state()``."""
    act = Baseline(name, env.simulation)
    agents = env.possible_agents
    return lambda _: dict(zip(agents, act(env.state()).reshape(len(agents), -1), strict=True))


_register()
