"""Scoring a plan over terrain, against the same plan over flat ground."""

import tomllib

import attrs
import numpy as np

import uavcb
from tools.benchmarks.measure import Measure, best_seconds, path_of, scenario
from uavcb.model.evaluator import Evaluator
from uavcb.model.mission_model import Model
from uavcb.model.plan import Plans
from uavcb.solver.hover import hover_plan

_ROUNDS = 15


def _flat():
    """The same mission, with the ground's ray in place of the terrain."""
    keys = tomllib.loads(path_of("ridge").read_text("utf-8"))
    del keys["terrain"]
    return uavcb.load_scenario(keys | {"channel": {"environment": "open", "ground": {}}})


def _scoring(case, nulling, *, searching):
    """Scores a plan that it has not seen, so that no link or route is remembered."""
    model, rng = Model(case), np.random.default_rng(0)
    model = model.with_links(model.links.for_search()) if searching else model
    evaluator, over_m, hover = Evaluator(model), case.swarm.over_pads_m, hover_plan(model)

    def plan():
        collect_m, at_m = (
            model.airspace.shifted_inside(over_m + place_m + rng.uniform(-20, 20, 3))
            for place_m in ([0, 0, 20], [-1260, 120, 400])
        )
        changes = {"collect_m": collect_m, "positions_m": [at_m], "nulling": [0, nulling]}
        return Plans.of(attrs.evolve(hover, leg_s=[300.0], **changes))

    plans = [plan() for _ in range(_ROUNDS + 1)]
    evaluator(plans.pop())
    return lambda: evaluator(plans.pop())


def measures():
    for searching, trials in (False, "a result's trials"), (True, "a search's trials"):
        for nulling in 0, 3:
            works = (
                _scoring(case, nulling, searching=searching)
                for case in (scenario("ridge"), _flat())
            )
            over_s, flat_s = best_seconds(*works, rounds=_ROUNDS)
            what = f"terrain / flat: {trials}, nulling {nulling}"
            yield Measure(
                what, over_s / flat_s, 2, detail=f"{1e3 * over_s:.1f} ms, {1e3 * flat_s:.1f} ms"
            )
