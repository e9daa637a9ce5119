"""Solve the paper's comparison, and write its page and figure. Run it again to resume."""

import argparse
import shutil
import sys
from pathlib import Path

from tools.benchmarks.measure import path_of
from tools.reproduction import bearings, paper, special
from tools.reproduction.claims import ADDED
from tools.reproduction.page import ABLATIONS, READINGS, SCENARIOS, write_page
from uavcb.cli.main import run

DOCS = Path(__file__).parents[2] / "docs"


def commands(out):
    """The arguments of each ``uavcb solve``."""
    files = [str(SCENARIOS / f"{case}.toml") for case in paper.TABLES]
    yield [*files, "--out", out / "methods", "--algorithm", ",".join((*paper.METHODS, *ADDED))]
    yield [
        path_of("nb-iot"),
        "--out",
        out / "methods",
        "--algorithm",
        ",".join(special.ALGORITHMS),
    ]
    for label, options in READINGS.items():
        settings = ["--algorithm", f"{label}=random-laa", "--set", f"solver.options={options}"]
        yield [*files, "--out", out / "methods", *settings]
    rough = [f"--set=eavesdroppers.uncertainty_m={bearings.ROUGH_M}", "--algorithm=told=structured"]
    yield [files[0], "--out", out / "methods", *rough]
    for label, option in ABLATIONS.items():
        settings = ["--set", f"solver.label={label}", "--set", f"solver.options.{option}"]
        yield [*files, "--out", out / "ablation", *settings]


def main():
    parser = argparse.ArgumentParser("tools/reproduce", description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("reproduction"), help="%(default)s")
    parser.add_argument("--seeds", type=int, default=10, help="how many (%(default)s)")
    parser.add_argument("--evaluations", type=int, help="a smaller budget, for a quick look")
    parser.add_argument("--jobs", type=int, help="how many processes (one a core)")
    parser.add_argument("--publish", action="store_true", help="copy the page and figure to docs/")
    options = parser.parse_args()
    shared = ["--seed", f"0-{options.seeds - 1}"]
    for flag in ("evaluations", "jobs"):
        if getattr(options, flag) is not None:
            shared += [f"--{flag}", getattr(options, flag)]
    for command in commands(options.out):
        # A run with no feasible plan (status 1) is a finding, and the page counts those.
        if (status := run(["solve", *map(str, (*command, *shared))])) not in (0, 1):
            return status
    for path in write_page(options.out, options.seeds, options.evaluations):
        print(f"Wrote {shutil.copy(path, DOCS) if options.publish else path}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
