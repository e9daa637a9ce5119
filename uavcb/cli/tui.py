"""``uavcb tui``."""

import sys
from pathlib import Path

from uavcb.cli.options import Code, load_code
from uavcb.cli.output import note, warn
from uavcb.errors import InputError


def tui(*paths: Path, out: Path = Path("results"), code: Code | None = None) -> int:
    """Browse fronts and beam cuts, and choose a plan; or play episodes.

    Parameters
    ----------
    paths
        Results or rollouts, by default --out. A scenario file (.toml) is solved first.
    out
        Where a scenario's result is saved.
    """
    from uavcb.loading.scenarios import ScenarioFile
    from uavcb.results.folder import find_results
    from uavcb.runs.algorithms import checked_scenario
    from uavcb.runs.compare_policies import load_rollouts, split_sources
    from uavcb.tui.app import Browser

    files = [path for path in paths if path.suffix.lower() == ".toml"]
    own = load_code(code)
    scenarios = [checked_scenario(ScenarioFile.read(file, own), {}, print) for file in files]
    named = [path for path in paths if path not in files]
    solved, played = split_sources(named if paths else [out] * out.exists())
    results = find_results(path for path in solved if isinstance(path, Path))
    tasks = load_rollouts(played, warn)
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise InputError("the TUI needs a terminal; `uavcb show` prints a result")
    app = Browser(results, scenarios, out, tasks)
    app.run()
    for path in app.exported:
        note(f"Exported {path}")
    return app.return_code or 0
