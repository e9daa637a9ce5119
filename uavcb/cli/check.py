"""``uavcb check``."""

import sys
from pathlib import Path

from uavcb.cli.options import Code, Settings, load_code, need_some
from uavcb.cli.output import BAD_INPUT, complain, say, warn
from uavcb.errors import InputError


def check(
    *scenarios: Path, resolved: bool = False, settings: Settings = None, code: Code | None = None
) -> int:
    """Validate scenarios, describe them, and warn where the model is strained.

    Parameters
    ----------
    scenarios
        Scenario files.
    resolved
        Print the TOML with every default and position filled in.
    """
    from uavcb.analysis.warnings.scenario import scenario_warnings
    from uavcb.loading.scenarios import ScenarioFile
    from uavcb.model.mission_model import Model
    from uavcb.present.tables import scenario_lines
    from uavcb.runs.algorithms import checked_scenario
    from uavcb.scenario.overrides import parse_settings
    from uavcb.scenario.serialise import to_toml

    need_some(scenarios, "scenario file; `uavcb init` writes one")
    overrides, status = parse_settings(settings), 0
    for path in scenarios:
        try:
            file = ScenarioFile.read(path, load_code(code))
            scenario = checked_scenario(file, overrides, warn, may_move=True)
        except InputError as error:
            complain(*error.found)
            status = BAD_INPUT
            continue
        model = Model(scenario)
        if not resolved:
            say(f"{path}: valid", *(f"  {line}" for line in scenario_lines(model)))
            for key, reading in file.readings.items():
                say(f"  {key} read {reading}")
        else:
            if len(scenarios) > 1:
                say(f"# {path}")
            sys.stdout.write(to_toml(scenario))
        for warning in scenario_warnings(model):
            warn(f"{path}: {warning}")
    return status
