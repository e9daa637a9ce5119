"""The environments, their tasks and their baselines."""

import io
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import uavcb
from tests.support import GOLDEN, SCENARIOS, document
from uavcb import envs
from uavcb.episodes.policies import BASELINES
from uavcb.scenario.episode_keys import TERMS

SPY = "uavcb/MobileEavesdropper8-v0"
SHORT = {"episode.steps": 4}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("task", [name for name in envs.TASKS if "8" in name])
def test_the_libraries_own_checkers_pass(task):
    overrides = {} if "OneSlot" in task else SHORT
    check_env(gymnasium.make(f"uavcb.envs:{task}", overrides=overrides).unwrapped)
    parallel_api_test(envs.parallel_env(task, overrides=overrides))
    parallel_seed_test(lambda: envs.parallel_env(task, overrides=overrides))


def test_a_batch_is_its_single_environments_across_a_reset():
    options = {"id": SPY, "num_envs": 3, "overrides": SHORT, "vector_reward": True}
    native = gymnasium.make_vec(**options)
    singles = [gymnasium.make(SPY, overrides=SHORT, vector_reward=True) for _ in range(3)]
    assert type(native).__name__ == "SwarmVectorEnv" and native.reward_space.shape == (3,)
    native.action_space.seed(0)
    assert (
        native.reset(seed=7)[0] == [e.reset(seed=7 + i)[0] for i, e in enumerate(singles)]
    ).all()
    for step in range(7):
        observations, rewards, _, truncated, info = native.step(
            actions := native.action_space.sample()
        )
        if step == 4:
            assert (observations == [env.reset()[0] for env in singles]).all() and not rewards.any()
            continue
        for row, env in enumerate(singles):
            own = env.step(actions[row])
            assert own[0] == pytest.approx(observations[row]) and own[1] == pytest.approx(
                rewards[row]
            )
            assert own[3] == truncated[row] == (step == 3)
            assert own[4]["positions_m"] == pytest.approx(info["positions_m"][row])


def test_rewards_are_the_weighted_sum_or_a_callable_and_each_agent_pays_its_own_energy():
    keys = document({"episode.rewards": {"rate_bps": 1e-6, "energy_j": -0.01}})
    env, own = (
        gymnasium.make("uavcb/Swarm-v0", scenario=keys, **more)
        for more in ({}, {"reward": lambda info: max(info["rate_bps"], 0) / info["energy_j"]})
    )
    agents, action = envs.parallel_env(keys), np.linspace(-0.1, 0.2, 20, dtype=np.float32)
    state, local = env.reset(seed=1)[0], agents.reset(seed=1)[0]
    assert (agents.state() == state).all() and (local["uav_1"][:7] == state[7:14]).all()
    own.reset(seed=1)
    _, reward, _, _, info = env.step(action)
    assert reward == pytest.approx(1e-6 * info["rate_bps"] - 0.01 * info["energy_j"])
    assert own.step(action)[1] == pytest.approx(info["rate_bps"] / info["energy_j"])
    _, rewards, _, _, infos = agents.step(
        dict(zip(agents.agents, action.reshape(5, 4), strict=True))
    )
    spent_j = np.array([each["energy_j"] for each in infos.values()])
    assert spent_j.sum() == pytest.approx(info["energy_j"]) and np.ptp(spent_j) > 10
    assert [*rewards.values()] == pytest.approx(1e-6 * info["rate_bps"] - 0.01 * spent_j)
    assert envs.policy("hover", agents)(local)["uav_4"].tolist() == [0, 0, 0, 1]


def test_bad_actions_are_refused():
    env = gymnasium.make(SPY)
    env.reset(seed=0)
    for action, message in (
        (np.full(32, np.nan), "NaN"),
        (np.zeros(8), "has 8 numbers, and needs 32"),
    ):
        with pytest.raises(uavcb.InputError, match=message):
            env.step(action)


def test_no_fair_baseline_reads_the_truth():
    env = gymnasium.make(SPY)
    for name in BASELINES:
        observation, policy = env.reset(seed=0)[0], envs.policy(name, env)
        before = policy(observation)
        env.unwrapped.simulation._tracks.true_m[..., :2] += 30
        assert (policy(observation) == before).all() == (name != "oracle"), name
        assert before in env.action_space


@pytest.mark.parametrize("action", ["velocity", "position"])
def test_the_formations_are_reached(action):
    each = uavcb.rollout(
        SPY, ["line", "plane", "circle"], 2, overrides={"episode.steps": 25}, action=action
    )
    line_m, plane_m, circle_m = (own.steps["positions_m"][0, -1] for own in each)
    assert np.ptp(line_m, axis=0) == pytest.approx([7 * 0.726, 0, 0], abs=0.01)
    assert np.ptp(plane_m, axis=0) == pytest.approx([2 * 0.726, 2 * 0.726, 0], abs=0.01)
    assert np.linalg.norm(circle_m - circle_m.mean(axis=0), axis=1) == pytest.approx(
        0.949, abs=0.01
    )


def test_a_formation_from_crowded_pads_does_not_jam():
    line = uavcb.rollout(
        SCENARIOS / "vineyard.toml", "line", 1, overrides={"episode.steps": 70, "radio.trials": 100}
    )
    assert not line.steps["violations"][0, -20:].any()
    assert np.ptp(line.steps["positions_m"][0, -1], axis=0)[:2].min() < 0.1


def test_baselines_act_alike_in_every_environment_and_refuse_a_wrapper():
    env, names = gymnasium.make(SPY, overrides=SHORT), ["random", "oracle"]
    bound = uavcb.rollout(SPY, [envs.policy(name, env) for name in names], 2, overrides=SHORT)
    for ours, named in zip(bound, uavcb.rollout(SPY, names, 2, overrides=SHORT), strict=True):
        assert ours.table() == named.table()
    native, synced = (gymnasium.make_vec(SPY, 2, mode) for mode in ("vector_entry_point", "sync"))
    actions = [envs.policy("random", each)(each.reset(seed=5)[0]) for each in (native, synced)]
    assert (actions[0] == actions[1]).all()
    with pytest.raises(uavcb.InputError, match="must be 2 rows"):
        native.step(actions[0].T)
    with pytest.raises(uavcb.InputError, match="a wrapper changes"):
        envs.policy("gather", gymnasium.wrappers.NormalizeObservation(env))


def test_an_environment_is_pickled_in_mid_episode():
    env = gymnasium.make(SPY)
    env.reset(seed=0)
    env.step(action := np.full(32, 0.1))
    assert pickle.loads(pickle.dumps(env)).step(action)[1] == env.step(action)[1]


def test_a_null_needs_the_truth_or_a_small_array():
    names = ["hover", "greedy", "gather", "oracle"]
    hover, greedy, gather, oracle = (
        own.steps["secrecy_margin_bps"][:, 10:].mean()
        for own in uavcb.rollout(SPY, names, 3, overrides={"episode.steps": 20})
    )
    assert min(gather, oracle) > 2e6 + max(hover, greedy)


@pytest.mark.parametrize("task", [name for name in envs.TASKS if "8" in name])
def test_no_trick_beats_hovering(task):
    """Silence loses, and no flight is paid for the energy that it saves."""
    steps = {} if "OneSlot" in task else {"episode.steps": 8}
    tricks = {
        "silent": lambda seen: np.tile([0, 0, 0, -1], 8),
        "thrash": lambda seen: np.tile([-np.sign(seen[3] + 1e-9), 0, 0, 1], 8),
        "dive": lambda seen: np.tile([0, 0, -9, 1], 8),
    }
    silent, *moving = uavcb.rollout(task, tricks, 2, overrides=steps, action="velocity")
    assert (silent.returns < silent.hover_returns).all()
    for own in moving:
        link = next(iter(own.episode.rewards))
        assert (own.rewards <= own.episode.rewards[link] * own.steps[link]).all()


def same_table(new, old):
    new, old = (np.loadtxt(path, delimiter=",", skiprows=1) for path in (new, old))
    assert new == pytest.approx(old, rel=1e-5, abs=1e-3)


@pytest.mark.golden
@pytest.mark.parametrize("task", envs.TASKS)
def test_tasks_are_pinned(task, file_regression):
    """Never regenerate these: a task that changes gets a new version."""
    env = gymnasium.make(task, vector_reward=True)
    episode, text = env.unwrapped.simulation.episode, io.StringIO()
    observation, rows, ended = (
        env.reset(seed=episode.first_seed + episode.episodes - 1)[0],
        [],
        False,
    )
    policy, volume = envs.policy("random", env), sum(episode.reference.values())
    while not ended:
        observation, reward, *endings, info = env.step(policy(observation))
        rows.append([*(info[name] for name in TERMS), reward.sum(), observation.sum(), volume])
        ended = any(endings)
    header = ",".join([*TERMS, "reward", "observation", "reference"])
    np.savetxt(text, rows[:3] + rows[-1:], "%.9g", ",", header=header, comments="")
    path = GOLDEN / "tasks" / f"{task.removeprefix('uavcb/')}.csv"
    file_regression.check(text.getvalue(), fullpath=path, check_fn=same_table)
