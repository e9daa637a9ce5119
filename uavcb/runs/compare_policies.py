"""Policies side by side: means over episodes, with their 95% confidence intervals."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from uavcb.episodes.policies import HOVER
from uavcb.errors import Notify
from uavcb.labels import overrides_words
from uavcb.numerics.arrays import Floats
from uavcb.results.episodes import Rollout, holds_episodes, read_rollout
from uavcb.results.folder import find_results
from uavcb.results.result import Result
from uavcb.runs.compare import Row
from uavcb.runs.significance import SIGNIFICANCE, Correction, corrected
from uavcb.scenario.episode_keys import TERMS
from uavcb.solver.pareto import hypervolume

Source = Result | Rollout | Path


def half_width(values: Floats) -> float | None:
    """Of Student's 95% interval for the mean; None for one value."""
    from scipy.stats import sem, t

    count = len(values)
    return float(t.ppf(1 - SIGNIFICANCE / 2, count - 1) * sem(values)) if count > 1 else None


def _paired_p(gains: Floats) -> float:
    from scipy.stats import t

    if not gains.any():
        return 1.0
    error = gains.std(ddof=1) / np.sqrt(len(gains))
    return float(2 * t.sf(abs(gains.mean()) / (error + 1e-300), len(gains) - 1))


def split_sources(sources: Sequence[Source]) -> tuple[list[Result | Path], list[Rollout | Path]]:
    """The results and the rollouts. A folder with neither counts among the first."""
    results: list[Result | Path] = [own for own in sources if isinstance(own, Result)]
    rollouts: list[Rollout | Path] = [own for own in sources if isinstance(own, Rollout)]
    for path in (own for own in sources if isinstance(own, Path)):
        found = [
            file
            for file in find_results([path], episodes=True)
            if file != path or holds_episodes(file)
        ]
        rollouts += found
        results += [path] if not found or (path.is_dir() and find_results([path])) else []
    return results, rollouts


class PolicyComparison:
    """The rollouts of one task, best first.

    Attributes:
        reference: The hypervolume's point, in means a step; empty if there is none.
    """

    def __init__(
        self,
        rollouts: Sequence[Rollout],
        baseline: str | None = None,
        correction: Correction = "holm",
        reference: Mapping[str, float] | None = None,
    ) -> None:
        self.rollouts = sorted(rollouts, key=lambda own: (-own.returns.mean(), own.policy))
        self.first, self.correction = self.rollouts[0], correction
        self.baseline = next((own.policy for own in rollouts if own.policy == baseline), HOVER)
        rewards, newest = self.first.episode.rewards, max(rollouts, key=lambda own: own.finished)
        given = newest.episode.reference | dict(reference or {})
        self.reference = {name: value for name, value in given.items() if rewards.get(name)}

    @property
    def title(self) -> str:
        first = self.first
        mode = [f"actions by {first.action}"] * (first.action != "velocity")
        return ", ".join([first.scenario.name, *overrides_words(first.overrides), *mode])

    def _gains(self, rollout: Rollout, rival: str) -> Floats:
        """Its returns less the rival's, on the seeds that both have."""
        if rival == HOVER:
            return rollout.returns - rollout.hover_returns
        [other] = (own for own in self.rollouts if own.policy == rival)
        _, ours, theirs = np.intersect1d(rollout.seeds, other.seeds, return_indices=True)
        return np.asarray(rollout.returns[ours] - other.returns[theirs])

    def hypervolume(self, rollouts: Sequence[Rollout]) -> float | None:
        """Between these policies' means and the reference, with each term under its weight."""
        if not self.reference:
            return None
        weights = np.array([self.first.episode.rewards[name] for name in self.reference])
        means = np.array([[own.steps[name].mean() for name in self.reference] for own in rollouts])
        return hypervolume(-weights * means, -weights * [*self.reference.values()])

    def _identity(self, rollout: Rollout) -> Row:
        return {
            "scenario": rollout.scenario.name,
            "problem": rollout.problem,
            "action": rollout.action,
            "policy": rollout.policy,
        } | rollout.overrides

    def summary_rows(self) -> list[Row]:
        """A row for each policy. A key that ends in ``_ci`` is its mean's half-width."""
        tested = [
            own
            for own in self.rollouts
            if own.policy != self.baseline and len(self._gains(own, self.baseline)) > 1
        ]
        raw = np.array([_paired_p(self._gains(own, self.baseline)) for own in tested])
        p_values, rows = (
            dict(zip(tested, corrected(raw, self.correction).tolist(), strict=True)),
            [],
        )
        for own in self.rollouts:
            row = self._identity(own) | {"episodes": len(own.seeds)}
            means = {"return": own.returns, "over_hover": self._gains(own, HOVER)}
            for name, values in (means | {n: own.steps[n].mean(axis=1) for n in TERMS}).items():
                row |= {name: float(values.mean()), f"{name}_ci": half_width(values)}
            row |= {"hypervolume": self.hypervolume([own]), "loses_to_hover": row["over_hover"] < 0}
            if (p := p_values.get(own)) is not None:
                better = p < SIGNIFICANCE and self._gains(own, self.baseline).mean() > 0
                verdict = "same" if p >= SIGNIFICANCE else "better" if better else "worse"
                row |= {"baseline": self.baseline, "return_p": p, "return_verdict": verdict}
            rows.append(row)
        return rows

    def run_rows(self) -> list[Row]:
        """A row for each episode."""
        return [self._identity(own) | row for own in self.rollouts for row in own.table().rows()]


def load_rollouts(sources: Sequence[Rollout | Path], notify: Notify) -> list[list[Rollout]]:
    """By task and mode of action. A policy counts once in each: its newest rollout."""
    each = (
        own if isinstance(own, Rollout) else read_rollout(own) for own in dict.fromkeys(sources)
    )
    tasks: dict[tuple[str, str, str], dict[str, Rollout]] = defaultdict(dict)
    for own in sorted(each, key=lambda own: own.finished):
        if own.policy in (task := tasks[own.scenario.name, own.problem, own.action]):
            notify(
                f"{own.scenario.name} {own.policy}: left out an older rollout, keeping the newest"
            )
        task[own.policy] = own
    for (name, *_), task in tasks.items():
        if len({own.seeds.tobytes() for own in task.values()}) > 1:
            notify(
                f"{name}: its policies played different seeds, so their means are not like for like"
            )
    return [[*tasks[key].values()] for key in sorted(tasks)]
