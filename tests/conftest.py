import compileall
import gc
import multiprocessing.forkserver
import os
import sys
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from uavcb.cli.main import run

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    # Where Python may not write bytecode, each process that a test starts would compile anew.
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(config.rootpath / "uavcb", quiet=2)
        os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each core already has a test to run
    gc.set_threshold(100_000)


def pytest_collection_finish(session):
    gc.freeze()
    if sys.platform == "linux" and len(session.items) > 500:
        multiprocessing.forkserver.set_forkserver_preload(["tests.warm_server"])
        multiprocessing.forkserver.ensure_running()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return call
