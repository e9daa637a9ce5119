import attrs
import pytest

import uavcb
from tests.support import write_tiny
from uavcb.results.parquet import to_bytes
from uavcb.runs.arguments import parse_seeds, parse_sweeps


def test_lists():
    assert parse_seeds("3-5, 1,4") == [3, 4, 5, 1]
    sweeps = ["z=[70,90],[100,120]", "c=true,false", "w=plane, 'a,b',{x=1,y=2}"]
    assert parse_sweeps(sweeps, {}) == {
        "z": [[70, 90], [100, 120]],
        "c": [True, False],
        "w": ["plane", "a,b", {"x": 1, "y": 2}],
    }


def test_a_dry_run_lists_every_combination_and_writes_nothing(cli, tmp_path):
    path = write_tiny(tmp_path)
    uavcb.solve(
        path, seed=1, overrides={"clusters.select": 2, "swarm.region.z": [70, 90]}, out="out"
    )
    sweep = ["--set", "clusters.select=2", "--sweep", "swarm.region.z=[70,90],[100,120]"]
    done = cli(
        "solve",
        path,
        path,
        "--algorithm",
        "emssa,hover",
        "--seed",
        "0-2",
        *sweep,
        "--out",
        "out",
        "--dry-run",
    )
    assert "11 to do, 1 done" in done.err and len(list(tmp_path.rglob("*.parquet"))) == 1
    assert "tiny emssa seed 1 clusters.select=2 swarm.region.z=[70,90]: done" in done.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--sweep", "clusters.0.select=2,3,99"], "select: is 99"),
        (
            ["--algorithm", "emssa,hover", "--set", "solver.options.chaos=false"],
            "chaos: unknown key",
        ),
        (["--algorithm", "nowhere:search"], "No module named 'nowhere'"),
        (["--seed", "0-99999999999"], "limit is 100,000"),
        (
            ["--seed", "0-50000", "--algorithm", "emssa,hover"],
            "100,002 runs, and the limit is 100,000",
        ),
        (["--seed", "5-1"], "must rise"),
        (["--seed", "1.5"], "whole numbers"),
        (["--seed", "1", "--set", "solver.seed=2"], "given twice"),
        (["--sweep", "a=1", "--sweep", "a=2"], "given twice"),
        (["--sweep", "radio.efficiency=1,"], "empty value"),
    ],
)
def test_nothing_runs_unless_every_combination_is_sound(cli, tmp_path, arguments, words):
    done = cli("solve", write_tiny(tmp_path), *arguments)
    assert done.status == 2 and words in done.err and not (tmp_path / "results").exists()


@pytest.mark.slow
def test_verify_tells_the_model_from_the_solver_from_the_scenario(cli, tmp_path):
    path = write_tiny(tmp_path)
    command = ["verify", path, "--golden", "gold", "--algorithm", "emssa,hover", "--jobs", 1]
    missing = cli(*command)
    assert missing.status == 1 and "no golden result" in missing.out
    assert cli(*command, "--update").status == 0
    held = cli(*command)
    assert held.status == 0 and "matches to 1e-09" in held.out and "hypervolume +0.00%" in held.out

    files = {
        name: tmp_path / "gold" / "tiny" / f"{name}-seed0.parquet" for name in ("emssa", "hover")
    }
    emssa, hover = map(uavcb.read_result, files.values())
    nudged = emssa.figures | {"time_s": emssa.figures["time_s"] * (1 + 1e-7)}
    files["emssa"].write_bytes(to_bytes(attrs.evolve(emssa, figures=nudged)))
    better = uavcb.solve(path, algorithm="structured")
    files["hover"].write_bytes(to_bytes(attrs.evolve(better, scenario=hover.scenario)))
    moved = cli(*command)
    assert moved.status == 1 and "the model moved: time_s differs in 12 of 12 plans" in moved.out
    assert "the solver moved: hypervolume -" in moved.out
    assert cli(*command, "--rtol", 1e-6, "--margin", 0.99).status == 0

    write_tiny(tmp_path, {"radio.efficiency": 0.9})
    assert "the scenario changed: radio.efficiency: 1.0 is now 0.9" in cli(*command).out
