"""Train PPO on a task: python train.py, after pip install stable-baselines3.

Then: uavcb rollout MobileEavesdropper8-v0 --policy train:policy,hover,random,greedy,gather
"""

from functools import cache

import gymnasium
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

TASK = "uavcb.envs:uavcb/MobileEavesdropper8-v0"


@cache
def trained():
    return PPO.load("ppo.zip", device="cpu")


def policy(observation):
    return trained().predict(observation, deterministic=True)[0]


if __name__ == "__main__":
    torch.set_num_threads(1)
    envs = DummyVecEnv([lambda: gymnasium.make(TASK)] * 16)
    model = PPO(
        "MlpPolicy",
        VecNormalize(envs, norm_obs=False, gamma=0.9),
        n_steps=200,
        batch_size=400,
        gamma=0.9,
        gae_lambda=0.8,
        learning_rate=1e-3,
        policy_kwargs={"log_std_init": -1},
        seed=0,
        device="cpu",
    )
    model.learn(300_000).save("ppo.zip")
