"""The batched environment beside a single one."""

import gymnasium
import numpy as np

from tools.benchmarks.measure import Measure, best_seconds

BATCHES = {"MobileEavesdropper8": 1024, "MobileUser16": 1024, "RealMobileEavesdropper8": 16}


def episode_of(env):
    """One whole episode of random actions, with its reset."""
    actions = np.random.default_rng(0).uniform(-1, 1, (100, *env.action_space.shape))

    def play():
        env.reset(seed=0)
        for action in actions:
            env.step(action)

    return play


def measures():
    for name, count in BATCHES.items():
        task = f"uavcb.envs:uavcb/{name}-v0"
        plays = map(episode_of, (gymnasium.make(task), gymnasium.make_vec(task, count)))
        single, batched = 100 * np.array([1, count]) / best_seconds(*plays, rounds=3)
        yield Measure(
            f"{name}: steps a second, {count:,} at once / one",
            batched / single,
            least=15 if count == 1024 else -np.inf,
            detail=f"{batched:,.0f} against {single:,.0f}",
        )
