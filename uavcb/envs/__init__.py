"""Gymnasium and PettingZoo environments. Importing this registers the tasks."""

from typing import TYPE_CHECKING, Any

from uavcb.episodes.policies import Policy, baseline
from uavcb.episodes.tasks import NAMESPACE, TASKS
from uavcb.extras import import_extra
from uavcb.loading.scenarios import ScenarioLike

if TYPE_CHECKING:
    from uavcb.envs.parallel import SwarmParallelEnv

__all__ = ["TASKS", "parallel_env", "policy"]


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
    """A baseline for an environment of any of the three kinds, from observations to actions."""
    env = env.unwrapped
    act = baseline(name, env.simulation)
    if not hasattr(env, "possible_agents"):
        return act
    agents = env.possible_agents
    return lambda _: dict(zip(agents, act(env.state()).reshape(len(agents), -1), strict=True))


_register()
