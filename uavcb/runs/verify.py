"""Comparing a scenario with its golden result: has the model moved, or the solver?"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from uavcb.analysis.deferred_metrics import fill_deferred_metrics, fill_sidelobes
from uavcb.analysis.stress.delivery import StressingEvaluator
from uavcb.errors import first_of
from uavcb.loading.scenarios import with_overrides
from uavcb.model.goal import best_figures
from uavcb.model.metrics import METRICS
from uavcb.model.metrics.exposure import SIDELOBE_DB
from uavcb.numerics.arrays import Floats
from uavcb.results.folder import safe_name
from uavcb.results.result import Result
from uavcb.scenario.hashing import fingerprint, problem_hash
from uavcb.scenario.parsing.converter import shown
from uavcb.scenario.schema import FORMAT, PRIVATE, Scenario
from uavcb.scenario.serialise import to_document
from uavcb.solver.pareto import hypervolume

_DB_PER_RTOL = 1e3
"""Decibels are compared absolutely: 1e-6 dB goes with a relative tolerance of 1e-9."""
_MOST_KEYS = 8
_NOT_THE_RUN = {"description", "names", "name", "reference", "episode"}


@attrs.frozen
class Verdict:
    """``differences`` is empty if the golden result holds; ``checked`` says what held."""

    differences: list[str]
    checked: str = ""


def golden_path(folder: Path, name: str, label: str, seed: int, overrides: dict[str, Any]) -> Path:
    """A name that, unlike a result's, stays the same when uavcb or the scenario changes."""
    setting = f"-{fingerprint(overrides)[:8]}" if overrides else ""
    return folder / safe_name(name) / f"{safe_name(label)}-seed{seed}{setting}.parquet"


def _changed_keys(before: Any, after: Any, key: str) -> Iterator[str]:
    if isinstance(before, dict) and isinstance(after, dict):
        for name in (before | after).keys() - _NOT_THE_RUN:
            yield from _changed_keys(before.get(name), after.get(name), f"{key}.{name}".lstrip("."))
    elif (
        isinstance(before, list | tuple)
        and isinstance(after, list | tuple)
        and len(before) == len(after)
    ):
        for index, pair in enumerate(zip(before, after, strict=True)):
            yield from _changed_keys(pair[0], pair[1], f"{key}.{index}")
    elif before != after:
        yield f"{key}: {shown(before)} is now {shown(after)}"


def edits(golden: Scenario, now: Scenario) -> list[str]:
    """The keys that affect a run and differ."""
    before = golden
    if golden.solved_format < FORMAT:  # today's defaults are no edit where they change no figure
        renewed = with_overrides(golden, {}, FORMAT)
        before = renewed if problem_hash(renewed) == problem_hash(golden) else golden
        if now.selection.strategy == PRIVATE:
            before = attrs.evolve(
                before, selection=attrs.evolve(before.selection, strategy=PRIVATE)
            )
    changed = sorted(_changed_keys(to_document(before), to_document(now), ""))
    return [f"the scenario changed: {line}" for line in first_of(changed, _MOST_KEYS, "keys")]


def _moved(golden: Mapping[str, Floats], now: Mapping[str, Floats], rtol: float) -> Iterator[str]:
    """For each figure beyond the tolerance: in how many plans, and the worst case."""
    for name, before in golden.items():
        metric, after = METRICS[name], now[name]
        atol, scaled = (
            (rtol * _DB_PER_RTOL, 0) if metric.in_decibels else (rtol / metric.scale, rtol)
        )
        off = ~np.isclose(after, before, rtol=scaled, atol=atol, equal_nan=True)
        if off.any():
            row = int(np.where(off, np.nan_to_num(np.abs(after - before), nan=np.inf), 0).argmax())
            yield (
                f"{name} differs in {off.sum()} of {len(off)} plans; most in plan {row}, "
                f"from {before[row]:.12g} to {after[row]:.12g} ({after[row] - before[row]:+.3g})"
            )


def hypervolume_ratio(golden: Result, now: Result) -> float:
    """The new front's hypervolume over the golden one's.

    The reference point lies beyond the golden front's worst values by their own size. One that
    hugged the front would make a front of one or two plans fail on the slightest change.
    """
    reference = golden.objectives.max(axis=0)
    reference = reference + np.maximum(np.abs(reference), 1)
    before, after = (hypervolume(r.objectives, reference) for r in (golden, now))
    return float(after / before)


def compare_with_golden(golden: Result, now: Result, rtol: float, margin: float) -> Verdict:
    """Rescore the golden plans, and compare the new front with theirs."""
    if golden.scenario.own != now.scenario.own:
        return Verdict(edits(golden.scenario, now.scenario))
    evaluator = StressingEvaluator(golden.model)
    scores = evaluator(golden.plans, whole=True)
    lobed = np.flatnonzero(~np.isnan(golden.figures[SIDELOBE_DB.name]))
    fill_sidelobes(golden.model, golden.plans, scores.figures, lobed)
    for figures in golden.figures, scores.figures:
        fill_deferred_metrics(golden.model, golden.plans, figures, golden.chosen)
    model = list(_moved(golden.figures, scores.figures, rtol))
    for row in np.flatnonzero(~scores.feasible)[:1]:
        broken = "; ".join(evaluator.broken(golden.plans[row]))
        model.append(f"plan {row} is now infeasible: {broken}")
    differences = [f"the model moved: {line}" for line in model]
    if changed := edits(golden.scenario, now.scenario):
        return Verdict(differences + changed)
    before, after = (best_figures(r.objectives, r.scenario.objectives) for r in (golden, now))
    best = ", ".join(f"{name} {before[name]:.6g} to {after[name]:.6g}" for name in before)
    if golden.scenario.solver.algorithm == "emssa" and not golden.model.links.trials:
        solved = f"the front matches to {rtol:g}"
        if len(now) == len(golden):
            solver = list(_moved(golden.figures, now.figures, rtol))
        else:
            solver = [f"the front has {len(now)} plans, not {len(golden)}; best {best}"]
    else:
        ratio = hypervolume_ratio(golden, now)
        solved = f"hypervolume {ratio - 1:+.2%}, and may fall {100 * margin:g}%"
        solver = [f"{solved}; best {best}"] if ratio < 1 - margin else []
    cause = "the front moved" if model else "the solver moved"
    differences += [f"{cause}: {line}" for line in solver]
    return Verdict(differences, f"the stored plans score the same; {solved}")
