"""Real commands in an ASCII locale, and with output that nobody reads."""

import os
import subprocess
import sys

import pytest

import uavcb
from tests.processes import UAVCB
from tests.support import tiny, write_tiny
from uavcb.results.folder import find_results

pytestmark = pytest.mark.skipif(os.name == "nt", reason="uses POSIX locales and descriptors")

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
NOISY = """
def search(problem, rng):
    print("noise", flush=True)
    return problem.decode(problem.evaluate_unit(rng.random((9, problem.n_variables))).x)
"""


def in_ascii(*arguments):
    done = subprocess.run(
        [*UAVCB, *arguments], env=os.environ | ASCII, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


@pytest.mark.skipif(sys.getfilesystemencoding() != "utf-8", reason="compares with UTF-8")
@pytest.mark.slow
def test_names_are_the_same_in_an_ascii_locale(cli, tmp_path):
    (tmp_path / "機.csv").write_text("name,x,y,z\n鷹,5,5,110\n鷲,9,9,110\n", encoding="utf-8")
    path = write_tiny(tmp_path, {"swarm.file": "機.csv"}, "農場.toml")
    path.write_text(path.read_text("utf-8").replace('name = "tiny"', ""), encoding="utf-8")
    solve = ["solve", path.name]
    assert in_ascii(*solve).startswith("農場 ")
    assert "0 done, 1 skipped" in cli(*solve).err
    export = ["export", "results/農場", "--format", "csv", "--out", "表"]
    assert cli(*export).status == 0
    in_ascii(*export)
    assert {path.name for path in (tmp_path / "表").glob("uav*")} == {
        "uav-00-鷹.csv",
        "uav-01-鷲.csv",
    }


def unread(arguments, redirection):
    """Run with descriptor 0 as a pipe that has no reader, for the redirection to use."""
    reader, writer = os.pipe()
    os.close(reader)
    command = ["sh", "-c", f'exec "$@" {redirection} <&-', "sh", *UAVCB, *map(str, arguments)]
    with os.fdopen(writer, "wb") as pipe:
        return subprocess.run(command, stdin=pipe, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("command", "redirection"),
    [
        ("solve --out", ">&- 2>&-"),
        ("solve --out", ">&0 2>&0"),
        ("verify --update --golden", ">&0 2>&-"),
    ],
)
@pytest.mark.slow
def test_a_batch_outlives_its_reader(tmp_path, monkeypatch, command, redirection):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "noisy.py").write_text(NOISY)
    study = [write_tiny(tmp_path), "--algorithm", "noisy:search", "--seed", "0-2", "--jobs", 1]
    assert unread([*command.split(), "kept", *study], redirection).returncode == 0
    saved = [uavcb.read_result(path).header.seed for path in find_results([tmp_path / "kept"])]
    assert saved == [0, 1, 2]


def test_other_commands_are_quiet_about_it_and_keep_their_status(tmp_path):
    done = unread(["export", uavcb.solve(tiny(), evaluations=10, out=tmp_path).path], ">&0")
    assert (done.returncode, done.stderr) == (0, "")
    done = unread(["solve", "--jobs", "x"], "2>&-")
    assert (done.returncode, done.stdout) == (2, "")


@pytest.mark.skipif(sys.platform != "linux", reason="uses /dev/full")
def test_output_that_is_lost_to_a_full_disk_is_an_error():
    done = unread(["--version"], ">/dev/full")
    assert done.returncode == 1 and done.stderr.count("No space left") == 1


def test_stdout_may_be_a_file_while_stderr_is_a_pipe(tmp_path):
    with (tmp_path / "out.txt").open("w") as out:
        command = [sys.executable, "-m", "uavcb", "solve", write_tiny(tmp_path)]
        done = subprocess.run(command, stdout=out, stderr=subprocess.PIPE, cwd=tmp_path, text=True)
    assert done.returncode == 0, done.stderr
    assert "tiny emssa seed 0" in (tmp_path / "out.txt").read_text("utf-8")
