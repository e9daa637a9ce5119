"""Throughput of local jobs and of Dask, the cost of resuming, and the driver's memory."""

import signal
import statistics
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import attrs

import uavcb
from tests.processes import UAVCB, Cluster, alive, started, wait_for
from tools.benchmarks.measure import SCENARIOS, Measure, peak_megabytes, seconds
from uavcb.results.parquet import to_bytes
from uavcb.runs.planning import Request, plan_runs

SMALL, LARGE = (SCENARIOS / f"paper-{size}-los.toml" for size in ("small", "large"))


def command_s(*arguments):
    command = [*UAVCB, "solve", *map(str, arguments)]
    return seconds(lambda: subprocess.run(command, check=True, capture_output=True))


def apart_s(folder):
    """Two commands of one job, with half of the seeds each: what the machine itself allows."""
    halves = [
        (SMALL, "--seed", seeds, "--force", "--out", folder / seeds, "--jobs", 1)
        for seeds in ("0-14", "15-29")
    ]
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(lambda arguments: command_s(*arguments), halves))


def throughput(folder):
    """Whole commands, start-up included. They take turns, as a shared machine's speed drifts."""
    study = [SMALL, "--seed", "0-29", "--force", "--out", folder / "runs"]
    with Cluster(folder) as cluster:
        cluster.worker(), cluster.worker()
        ways = [["--jobs", 1], ["--jobs", 2], ["--scheduler", cluster.address]]
        command_s(*study, "--evaluations", 1000, *ways[2])  # until both workers have joined
        rounds_s = [[*(command_s(*study, *way) for way in ways), apart_s(folder)] for _ in range(3)]
    one_s, two_s, dask_s, halves_s = map(statistics.median, zip(*rounds_s, strict=True))
    detail = f"30 runs in {one_s:.1f} and {two_s:.1f} s"
    yield Measure("throughput of two jobs / one", one_s / two_s, least=1.7, detail=detail)
    yield Measure("throughput of two separate commands / one job", one_s / halves_s)
    yield Measure(
        "throughput of Dask / two jobs", two_s / dask_s, least=0.85, detail=f"{dask_s:.1f} s"
    )


def resuming(folder):
    out = folder / "finished"
    solve_s = command_s(LARGE, "--out", out)
    result = uavcb.read_result(out)
    (setup,), _ = plan_runs(Request(files=[LARGE], seeds=range(1000)), lambda notice: None)
    for seed in setup.seeds:  # full-size files, without solving each
        setup.path(out, seed).write_bytes(to_bytes(attrs.evolve(result, run=setup.run(seed))))
    skip_s = command_s(LARGE, "--seed", "0-999", "--out", out)
    detail = f"{skip_s:.1f} s against {solve_s:.1f} s"
    yield Measure(
        "skipping 1,000 runs / one solve, of paper-large-los", skip_s / solve_s, 1, detail=detail
    )


def driver_megabytes(folder, runs):
    arguments = [
        "solve",
        LARGE,
        "--seed",
        f"1-{runs}",
        "--evaluations",
        60,
        "--out",
        folder / str(runs),
    ]
    return peak_megabytes(f"from uavcb.cli.main import run\nrun({[*map(str, arguments)]!r})")


def interrupt_s(folder):
    with started([*UAVCB, "solve", LARGE, "--seed", "0-9", "--out", folder / "stopped"]) as driver:
        workers = wait_for(driver.children)
        time.sleep(2)
        driver.send_signal(signal.SIGINT)
        # Not until they are reaped, which an init process may put off for seconds.
        return seconds(lambda: wait_for(lambda: not any(map(alive, [driver, *workers]))))


def measures():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        yield from throughput(folder)
        yield from resuming(folder)
        few_mb, many_mb = (driver_megabytes(folder, runs) for runs in (30, 600))
        detail = f"{few_mb:.0f} and {many_mb:.0f} MB"
        yield Measure(
            "driver's memory after 600 runs / after 30", many_mb / few_mb, 1.05, detail=detail
        )
        yield Measure("seconds from Ctrl-C until every process is gone", interrupt_s(folder), 2)
