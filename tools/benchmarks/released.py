"""Speed against the first release, which is unpacked from git and run in this environment."""

import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import partial

import uavcb
from tools.benchmarks.measure import SCENARIOS, Measure, best_seconds, path_of, scenario, timing
from uavcb.model.warm_up import warm_up
from uavcb.runs.final_scoring import FinalScoring

COMMIT = "b755a3f"
_START = """
import json, time, timeit, warnings, numpy as np, uavcb
warnings.simplefilter("ignore")
case = uavcb.load_scenario({path!r}, {overrides!r})
"""
_SCORING = """
problem = uavcb.Problem(case, np.random.default_rng(0))
plans = problem.decode(np.random.default_rng(0).random((30, problem.n_variables)))
print(min(timeit.repeat(lambda: problem.evaluator(plans), number=1, repeat=300)))
"""
_SOLVING = """
uavcb.solve({path!r}, algorithm={algorithm!r}, evaluations=600)
runs = [uavcb.solve(case, algorithm={algorithm!r}) for _ in range({rounds})]
print(json.dumps([min(r.info.wall_time_s for r in runs), *runs[0].objectives.min(axis=0)]))
"""


def python(root, *arguments):
    """The output of Python, with this copy of uavcb."""
    environment = os.environ | {"PYTHONPATH": str(root)}
    command = [sys.executable, "-P", *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, check=True).stdout


def both(roots, code, name, overrides=None, **values):
    source = (_START + code).format(path=str(path_of(name)), overrides=overrides, **values)
    return [json.loads(python(root, "-c", source)) for root in roots]


def paper(roots):
    old_s, new_s = both(roots, _SCORING, "paper-large-los")
    detail = f"{1e3 * old_s:.1f} ms to {1e3 * new_s:.1f} ms"
    yield Measure("scoring paper-large-los: times as fast", old_s / new_s, least=3, detail=detail)
    old, new = both(roots, _SOLVING, "paper-large-los", algorithm="emssa", rounds=3)
    detail = f"{old[0]:.1f} s to {new[0]:.1f} s"
    yield Measure("an EMSSA run on it: times as fast", old[0] / new[0], least=2, detail=detail)
    for count, least in (96, 4), (256, 10):
        many, name = {"swarm.scatter": {"count": count}}, f"field with {count} UAVs"
        old, new = both(roots, _SOLVING, "field", many, algorithm="structured", rounds=1)
        detail = f"{old[0]:.0f} s to {new[0]:.0f} s"
        yield Measure(f"{name}: times as fast", old[0] / new[0], least=least, detail=detail)
        yield Measure(f"{name}: its fastest plan is slower by, %", 100 * (new[1] / old[1] - 1), 1)
        yield Measure(f"{name}: its quietest is louder by, dB", new[2] - old[2], 3)


def rays(roots):
    ((field_s, *_),) = both(roots[:1], _SOLVING, "field", algorithm="structured", rounds=3)
    warm_up(rays=True)
    for name in "secret", "roadside", "relief":
        with timing(FinalScoring, "front") as scoring_s:
            wall_s = uavcb.solve(scenario(name)).info.wall_time_s
        search, detail = (wall_s - scoring_s[0]) / field_s, f"{wall_s:.1f} s; {field_s:.1f} s"
        yield Measure(f"{name}: its search / the released field", search, 3)
        yield Measure(f"{name}: with the final scoring", wall_s / field_s, 6, detail=detail)


def start_up(roots, out):
    field = path_of("field")
    solving = ("solve", field, "--algorithm", "hover", "--force", "--out", out)
    for arguments, most in (("--help",), 1), (("check", field), 1), (solving, 1.5):
        works = [partial(python, root, "-m", "uavcb", *arguments) for root in roots]
        old_s, new_s = best_seconds(*works, rounds=9)
        detail = f"{old_s:.2f} s to {new_s:.2f} s"
        yield Measure(
            f"uavcb {arguments[0]}: time / the released", new_s / old_s, most, detail=detail
        )


def measures():
    here = SCENARIOS.parent
    packed = subprocess.check_output(["git", "archive", COMMIT, "uavcb"], cwd=here)
    with tempfile.TemporaryDirectory() as old, tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(old, filter="data")
        for root in old, here:
            compileall.compile_dir(f"{root}/uavcb", quiet=2)
        yield from start_up((old, here), f"{old}/results")
        yield from rays((old, here))
        yield from paper((old, here))
