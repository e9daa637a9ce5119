"""``uavcb init``."""

import os
import shlex
from importlib import resources
from pathlib import Path

from uavcb.cli.output import note
from uavcb.errors import InputError, Mistake


def init(file: Path = Path("scenario.toml"), /) -> None:
    """Write a short, commented starter scenario.

    Parameters
    ----------
    file
        Where to write it. An existing file is never replaced.
    """
    from uavcb.results.folder import write_whole

    if os.path.lexists(file):
        raise InputError(Mistake.of(file, "already exists; name another file"))
    write_whole(file, resources.files("uavcb.scenario").joinpath("starter.toml").read_bytes())
    note(f"Wrote {file}. Edit it, then run: uavcb solve {shlex.quote(str(file))}")
