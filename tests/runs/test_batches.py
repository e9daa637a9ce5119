"""Batches, with real processes."""

import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
import time
from types import SimpleNamespace

import psutil
import pyarrow.parquet as pq
import pytest

import uavcb
from tests.processes import UAVCB, Cluster, alive, started, wait_for
from tests.support import ROOT, write_tiny
from uavcb.results.folder import find_results
from uavcb.runs.executors import dask, remote

pytestmark = pytest.mark.skipif(os.name == "nt", reason="uses POSIX signals")

GATED = '''
"""Random search. Seeds from 2 up say who runs them, and wait for a file named "go"."""
import os, pathlib, time

def search(problem, rng):
    print("noise on stdout")
    if problem.scenario.solver.seed >= 2:
        pathlib.Path(f"busy-{os.getpid()}").touch()
        while not pathlib.Path("go").exists():
            problem.spend(0)
            time.sleep(0.02)
    return problem.decode(problem.evaluate_unit(rng.random((9, problem.n_variables))).x)

def crash(problem, rng):
    return os._exit(9) if problem.scenario.solver.seed else search(problem, rng)
'''


@pytest.fixture
def gated(tmp_path, monkeypatch):
    """A command of four runs, two of which wait."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gated.py").write_text(GATED)
    return [*UAVCB, "solve", write_tiny(tmp_path), "--algorithm", "gated:search", "--seed", "0-3"]


def busy(folder, count):
    wait_for(lambda: len(list(folder.glob("busy-*"))) >= count)
    return [psutil.Process(int(path.name[5:])) for path in folder.glob("busy-*")]


def plans_in(folder):
    return {path.name: uavcb.read_result(path).plans for path in find_results([folder])}


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_a_stopped_batch_leaves_no_process_and_resumes(gated, tmp_path, stop):
    with started([*gated, "--jobs", 2]) as driver:
        workers = busy(tmp_path, 2)
        family = driver.children(recursive=True)
        assert set(workers) <= set(family)
        driver.send_signal(stop)
        _, err = driver.communicate(timeout=20)
        wait_for(lambda: not any(map(alive, family)), 20)
    if stop == signal.SIGINT:
        assert driver.returncode == 130 and "2 done" in err and "Traceback" not in err
    assert set(pq.read_table("results")["seed"].to_pylist()) == {0, 1}
    damaged = find_results([tmp_path])[0]
    contents = bytearray(damaged.read_bytes())
    contents[len(contents) // 8 : len(contents) // 4] = bytes(
        len(contents) // 4 - len(contents) // 8
    )
    damaged.write_bytes(contents)
    (tmp_path / "go").touch()
    with started(gated) as again:
        assert "3 done, 1 skipped, 0 failed" in again.communicate()[1]
    assert len(plans_in(tmp_path)) == 4


def test_a_dead_worker_costs_one_retry(gated, tmp_path):
    with started([*gated, "--jobs", 2]) as driver:
        busy(tmp_path, 2)[0].kill()
        (tmp_path / "go").touch()
        out, err = driver.communicate()
    assert "4 done, 0 skipped, 0 failed" in err and "noise" not in out


def test_a_run_that_always_kills_its_worker_fails_alone(gated, cli):
    done = cli("solve", "tiny.toml", "--algorithm", "gated:crash", "--seed", "1,0", "--jobs", 1)
    assert (
        done.status == 1
        and "died 3 times" in done.err
        and "1 done, 0 skipped, 1 failed" in done.err
    )


@pytest.mark.slow
def test_one_job_many_jobs_dask_and_two_batches_at_once_give_the_same_plans(cli, tmp_path):
    study = ["solve", write_tiny(tmp_path), "--algorithm", "structured,emssa"]
    study += ["--set", "swarm.scatter.count=3", "--evaluations", 20]
    assert cli(*study, "--seed", "0-1", "--jobs", 1, "--out", "one").status == 0
    both = [*UAVCB, *study, "--seed", "1,0", "--jobs", 2, "--out", "many"]
    with started(both) as first, started(both) as second:
        assert (first.wait(), second.wait()) == (0, 0)
    (tmp_path / "elsewhere").mkdir()
    with Cluster(tmp_path / "elsewhere") as cluster:
        cluster.worker()
        assert (
            cli(*study, "--seed", "0-1", "--scheduler", cluster.address, "--out", "dask").status
            == 0
        )
    expected = plans_in(tmp_path / "one")
    assert len(expected) == 4 and plans_in(tmp_path / "many") == expected == plans_in(
        tmp_path / "dask"
    )
    assert not list((tmp_path / "elsewhere").rglob("*.parquet"))


@pytest.mark.slow
def test_dask_survives_ctrl_c_and_a_dead_worker_and_reports_a_lost_scheduler(gated, tmp_path):
    with Cluster(tmp_path) as cluster:
        command, first = [*gated, "--scheduler", cluster.address], cluster.worker()
        with started(command) as driver:
            busy(tmp_path, 1)
            driver.send_signal(signal.SIGINT)
            assert driver.wait(20) == 130
        next(tmp_path.glob("busy-*")).unlink()
        with started(command) as driver:
            busy(tmp_path, 1)  # so the worker has let go of the interrupted run
            first.kill()
            cluster.worker()
            (tmp_path / "go").touch()
            assert "0 failed" in driver.communicate()[1] and len(plans_in(tmp_path)) == 4
        for path in [tmp_path / "go", *tmp_path.glob("busy-*")]:
            path.unlink()
        with started([*command, "--force"]) as driver:
            busy(tmp_path, 1)
            cluster.scheduler.kill()
            err = driver.communicate(timeout=30)[1]
    assert driver.returncode == 1 and "lost the scheduler" in err and "Traceback" not in err


def test_a_worker_with_other_source_is_refused(cli, tmp_path):
    other = tmp_path / "other"
    shutil.copytree(ROOT / "uavcb", other / "uavcb")
    with (other / "uavcb" / "errors.py").open("a") as file:
        file.write("# edited\n")
    with Cluster(tmp_path) as cluster:
        cluster.worker(PYTHONPATH=str(other))
        for _ in range(2):  # as it joins, and once it has joined
            done = cli("solve", write_tiny(tmp_path), "--scheduler", cluster.address)
            assert done.status == 1 and "has other uavcb source" in done.err
    assert not find_results([tmp_path / "results"])


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        ("uavcb/__init__.py", "", "has other uavcb source than this command, or none"),
        ("sitecustomize.py", "import dask; dask.__version__ = '2024.8.0'", "has dask 2024.8.0"),
    ],
)
@pytest.mark.slow
def test_a_late_worker_with_other_software_stops_the_batch(gated, tmp_path, file, text, words):
    other = tmp_path / "other"
    (other / file).parent.mkdir(parents=True)
    (other / file).write_text(text)
    with Cluster(tmp_path) as cluster, started([*gated, "--scheduler", cluster.address]) as driver:
        assert any("no workers" in line for line in driver.stderr)
        stranger = cluster.worker(PYTHONPATH=str(other))
        assert words in driver.stderr.read()
        assert driver.wait() == 1 and alive(stranger)


def test_a_task_refuses_a_worker_that_was_not_yet_seen(tmp_path):
    """A bare Python unpickles and runs it, and the job is never opened."""
    (tmp_path / "uavcb.py").touch()
    program = (
        "import pickle, sys, types, distributed\n"
        "distributed.get_worker = lambda: types.SimpleNamespace(address='there')\n"
        "function, *arguments = pickle.load(sys.stdin.buffer)\n"
        "pickle.dump(function(*arguments), sys.stdout.buffer)"
    )
    task = pickle.dumps(dask._as_text(remote.work, remote.installed(), b"no pickle"))
    answer = subprocess.check_output([sys.executable, "-c", program], input=task, cwd=tmp_path)
    future = SimpleNamespace(status="finished", result=lambda timeout: pickle.loads(answer))
    with pytest.raises(uavcb.RunError, match="worker there has other uavcb source"):
        dask._outcome(future)


@pytest.mark.slow
def test_a_worker_that_loaded_an_algorithm_before_its_edit_is_refused(cli, tmp_path):
    module = tmp_path / "edited.py"
    module.write_text(GATED)
    with Cluster(tmp_path) as cluster:
        cluster.worker()
        command = [*UAVCB, "solve", write_tiny(tmp_path), "--algorithm", "edited:search"]
        command += ["--scheduler", cluster.address]
        subprocess.run(command, check=True, capture_output=True)
        module.write_text(GATED.replace("noise", "more noise"))
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 1 and "restart it" in done.stderr
    assert len(find_results([tmp_path / "results"])) == 1


def test_an_unreachable_scheduler_and_a_missing_extra(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("uavcb.runs.executors.dask._CONNECT_S", 0.3)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        command = [
            "solve",
            write_tiny(tmp_path),
            "--scheduler",
            f"127.0.0.1:{unheard.getsockname()[1]}",
        ]
        done = cli(*command)
        assert done.status == 1 and "no Dask scheduler answered" in done.err
        monkeypatch.setitem(sys.modules, "distributed", None)
        done = cli(*command)
    assert done.status == 2 and "pip install '.[cluster]'" in done.err


def test_an_unusable_folder_or_a_full_disk_stops_the_batch(cli, tmp_path, monkeypatch):
    path = write_tiny(tmp_path)
    done = cli("solve", path, "--out", path / "inside")
    assert done.status == 1 and "cannot be written" in done.err and "0 done" in done.err

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    done = cli("solve", path, "--seed", "0-999", "--jobs", 1)
    assert done.status == 1 and done.err.count("No space left") == 1
    assert not list((tmp_path / "results" / "tiny").iterdir())


def test_only_old_temporaries_are_swept(cli, tmp_path):
    folder = tmp_path / "results" / "tiny"
    folder.mkdir(parents=True)
    for name, age_s in ((".uavcb-old.tmp", 4000), (".uavcb-new.tmp", 0)):
        (folder / name).touch()
        os.utime(folder / name, (time.time() - age_s,) * 2)
    cli("solve", write_tiny(tmp_path))
    assert [path.name for path in folder.glob(".*")] == [".uavcb-new.tmp"]
