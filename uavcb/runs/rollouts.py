"""``uavcb.rollout``: policies on a task's evaluation seeds."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from uavcb.code_hash import definition
from uavcb.episodes.policies import BASELINES, HOVER, Baseline, Policy
from uavcb.episodes.simulation import Info, Simulation, weighted
from uavcb.episodes.spaces import ActionMode
from uavcb.episodes.tasks import load_task
from uavcb.errors import InputError, Mistake, suggestion
from uavcb.loading.documents import as_document
from uavcb.loading.scenarios import ScenarioLike
from uavcb.results.episodes import Rollout
from uavcb.results.folder import check_writable
from uavcb.runs.api import AnyPath
from uavcb.runs.custom import import_callable
from uavcb.runs.identity import versions
from uavcb.scenario.episode_keys import Episode
from uavcb.scenario.parsing.converter import structure

Policies = Iterable[str | Policy] | Mapping[str, str | Policy]
_MOST_POSITIONS = 20_000_000
"""Of episodes × steps × UAVs, which a rollout holds in memory."""


def _played(simulation: Simulation, policy: Policy, seeds: list[int]) -> Info:
    """``(episode, step, ...)``"""
    observations, infos = simulation.reset(seeds), []
    while not simulation.ended:
        observations, info = simulation.step(policy(observations))
        infos.append(info)
    return {name: np.stack([info[name] for info in infos], axis=1) for name in infos[0]}


def _episodes(simulation: Simulation, label: str, policy: str | Policy, seeds: list[int]) -> Info:
    """A user's policy may remember, so it plays one episode at a time, after its ``reset()``."""
    if isinstance(policy, str):
        return _played(simulation, Baseline(policy, simulation), seeds)
    each = []
    for seed in seeds:
        getattr(policy, "reset", lambda: None)()
        try:
            each.append(_played(simulation, lambda batch: policy(batch[0]), [seed]))
        except InputError as error:
            raise error.within(f"policy {label}") from None
    return {name: np.concatenate([info[name] for info in each]) for name in each[0]}


def _named(policies: Policies) -> Iterator[tuple[str | None, str | Policy]]:
    """Each with any label that it is given. A text may be ``LABEL=NAME``, or several."""
    each = policies.items() if isinstance(policies, Mapping) else ((None, p) for p in policies)
    for label, policy in each:
        if not isinstance(policy, str):
            yield label, policy
            continue
        for text in policy.split(","):
            own_label, _, name = text.rpartition("=")
            yield label or own_label.strip(), name.strip()


def _labelled(policies: Policies) -> dict[str, str | Policy]:
    """By label: a baseline's name, or a callable."""
    found: dict[str, str | Policy] = {}
    for label, policy in _named(policies):
        if isinstance(policy, Baseline):  # which is bound to another simulation
            policy = policy.name
        elif not isinstance(policy, str):
            label = label or definition(policy).__name__
        elif ":" in policy:
            label, policy = label or policy, import_callable(policy, "--policy", "an observation")
        elif (policy := policy.lower()) not in BASELINES:
            text = f"is no baseline; {suggestion(policy, BASELINES)}. Your own is MODULE:NAME"
            raise InputError(Mistake(f"--policy {policy}", text))
        if isinstance(policy, type):
            raise InputError(Mistake(f"--policy {label}", "is a class; name an instance of it"))
        label = label or str(policy)
        if label in found or (label in BASELINES and label != policy):
            raise InputError(
                Mistake(f"--policy {label}", "has a name that is taken; give LABEL=NAME")
            )
        found[label] = policy
    return found


def each_rollout(
    scenario: ScenarioLike,
    policies: Policies,
    *,
    episodes: int | None,
    seed: int | None,
    out: AnyPath | None,
    overrides: Mapping[str, Any] | None,
    action: ActionMode | None,
) -> Iterator[Rollout]:
    """Each as it ends. All the input is checked before the first."""
    (loaded, own_action), labelled = load_task(scenario, overrides), _labelled(policies)
    simulation = Simulation(loaded, action or own_action)
    asked = {"episodes": episodes, "first_seed": seed}
    plan = structure(
        {key: getattr(simulation.episode, key) if n is None else n for key, n in asked.items()},
        Episode,
    )
    seeds = [*range(plan.first_seed, plan.first_seed + plan.episodes)]
    if len(seeds) * simulation.episode.steps * loaded.swarm.count > _MOST_POSITIONS:
        text = f"× steps × UAVs may be at most {_MOST_POSITIONS:,}; run them in parts, with --seed"
        raise InputError(Mistake("episodes", text))
    if out is not None:
        check_writable(Path(out))
    hovering = _episodes(simulation, HOVER, HOVER, seeds)
    hover_returns = weighted(simulation.episode.rewards, hovering).sum(axis=-1).sum(axis=1)
    for label, policy in labelled.items():
        found = Rollout(
            scenario=loaded,
            policy=label,
            action=simulation.actions.mode,
            overrides=as_document(overrides or {}),
            seeds=np.array(seeds),
            steps=hovering if policy == HOVER else _episodes(simulation, label, policy, seeds),
            hover_returns=hover_returns,
            finished=datetime.now(UTC).isoformat(),
            versions=versions(),
        )
        yield found if out is None else found.saved_in(Path(out))


def rollout(
    scenario: ScenarioLike,
    policy: str | Policy | Policies = HOVER,
    episodes: int | None = None,
    *,
    seed: int | None = None,
    out: AnyPath | None = None,
    overrides: Mapping[str, Any] | None = None,
    action: ActionMode | None = None,
) -> Rollout | list[Rollout]:
    """What ``uavcb rollout`` does. Files are written only if ``out`` is given.

    Args:
        scenario: A task's name, or a scenario.
        policy: A baseline's name, ``module:name``, or a callable from an observation to an action.
            Several, as a list or as a dict by label, give a list of rollouts.
        episodes, seed: So many, from this seed; by default the scenario's evaluation seeds.
    """
    one = callable(policy) or (isinstance(policy, str) and "," not in policy)
    policies = [policy] if callable(policy) or isinstance(policy, str) else policy
    options: dict[str, Any] = {"episodes": episodes, "seed": seed, "out": out, "action": action}
    found = [*each_rollout(scenario, policies, overrides=overrides, **options)]
    return found[0] if one else found
