import attrs
import numpy as np
import pytest

import uavcb
from tests.support import RAYS, hovering, problem_of, random_plans, tiny

CARRYING = {"clusters": [], "swarm.data_bits": 1e8, "base_stations.positions": [[5000, 900, 30]]}


def by_brute_force(scenario, plan, count=400_000):
    east_m, north_m, up_m = scenario.base_stations.positions_m[0] - plan.positions_m[0].mean(axis=0)
    angles_deg = np.degrees(np.arctan2(east_m, north_m)) + np.linspace(0, 360, count)
    levels_db = uavcb.beam_pattern(
        scenario, plan, 0, angles_deg, np.degrees(np.arctan2(up_m, np.hypot(east_m, north_m)))
    )
    dips = 1 + np.flatnonzero(
        (levels_db[1:-1] <= levels_db[:-2]) & (levels_db[1:-1] < levels_db[2:])
    )
    return levels_db[dips[0] : dips[-1] + 1].max()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("side_m", "changes"), [(3, {"radio.wavefront": "plane"}), (150, {"errors.phase_deg": 20})]
)
def test_no_lobe_is_missed(side_m, changes, seed):
    region = {
        "swarm.region.x": [0, side_m],
        "swarm.region.y": [0, side_m],
        "swarm.scatter.count": 12,
    }
    scenario = tiny(CARRYING | region | changes)
    plan = random_plans(scenario, 1, seed)[0]
    assert uavcb.evaluate(scenario, plan).sidelobe_db == pytest.approx(
        by_brute_force(scenario, plan), abs=0.05
    )


def test_with_rays_it_is_the_mean_patterns():
    scenario = tiny({k: v for k, v in RAYS.items() if "clusters" not in k} | CARRYING)
    plan = hovering(scenario)
    assert uavcb.evaluate(scenario, plan).sidelobe_db == pytest.approx(
        by_brute_force(scenario, plan, 20_000), abs=0.1
    )


def test_an_endfire_line_has_the_textbooks_and_one_speaker_0_db():
    line = [[0.08 * i, 0, 100] for i in range(40)]
    keys = {"swarm.positions": line, "swarm.min_separation_m": 0.05, "radio.wavefront": "plane"}
    scenario = tiny(CARRYING | keys | {"base_stations.positions": [[9000, 0, 100]]})
    plan = hovering(scenario)
    assert uavcb.evaluate(scenario, plan).sidelobe_db == pytest.approx(-13.25, abs=0.05)
    assert uavcb.evaluate(
        scenario, attrs.evolve(plan, uav_weights=np.eye(1, 40))
    ).sidelobe_db == pytest.approx(0, abs=1e-9)
    assert (
        uavcb.evaluate(
            tiny(CARRYING | {"swarm.use": 1}), hovering(tiny(CARRYING | {"swarm.use": 1}))
        ).sidelobe_db
        is None
    )


def test_a_search_skips_it_unless_named_and_a_result_has_it():
    assert "sidelobe_db" not in problem_of(tiny()).evaluate(random_plans(tiny())).figures
    result = uavcb.solve(tiny())
    assert result.figures["sidelobe_db"][-1] == pytest.approx(
        result.report(len(result) - 1).sidelobe_db
    )


@pytest.mark.parametrize("algorithm", ["structured", "emssa"])
def test_it_is_an_objective_and_a_bound(algorithm):
    scenario = tiny(CARRYING | {"swarm.scatter.count": 10, "solver": {"evaluations": 600}})
    hover_db = uavcb.evaluate(scenario, hovering(scenario)).sidelobe_db
    sought = uavcb.solve(
        scenario, algorithm=algorithm, overrides={"goal.objectives": ["time_s", "sidelobe_db"]}
    )
    assert sought.figures["sidelobe_db"].min() < hover_db - 0.5
    bound = {"goal.constraints.sidelobe_db.max": hover_db - 0.3}
    assert (
        uavcb.solve(scenario, algorithm=algorithm, overrides=bound).figures["sidelobe_db"].max()
        <= hover_db - 0.3
    )
