"""``uavcb check``."""

import sys
from pathlib import Path

from uavcb.cli.options import Settings, need_some
from uavcb.cli.output import BAD_INPUT, complain, say, warn
from uavcb.errors import InputError


def check(*scenarios: Path, resolved: bool = False, settings: Settings = None) -> int:
    """Validate scenarios, describe them, and warn where the model is strained.

    Parameters
    ----------
    scenarios
        Scenario files.
    resolved
        Print the TOML with every default and position filled in.
    """
    from uavcb.mission.warnings import scenario_warnings
    from uavcb.scenario.files import ScenarioFile, to_toml
    from uavcb.scenario.overrides import parse_settings
    from uavcb.study.planning import checked_scenario
    from uavcb.study.tables import scenario_lines

    need_some(scenarios, "scenario file; `uavcb init` writes one")
    overrides, status = parse_settings(settings), 0
    for path in scenarios:
        try:
            scenario = checked_scenario(ScenarioFile.read(path), overrides, warn)
        except InputError as error:
            complain(*error.mistakes)
            status = BAD_INPUT
            continue
        if not resolved:
            say(f"{path}: valid", *(f"  {line}" for line in scenario_lines(scenario)))
        else:
            if len(scenarios) > 1:
                say(f"# {path}")
            sys.stdout.write(to_toml(scenario))
        for warning in scenario_warnings(scenario):
            warn(f"{path}: {warning}")
    return status
