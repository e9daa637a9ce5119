"""Importing what only an extra installs."""

import importlib
from typing import Any

from uavcb.errors import InputError, Mistake


def import_extra(module: str, extra: str, wanted_by: str) -> Any:
    """The module, or an error with the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            Mistake(
                wanted_by,
                f"needs uavcb's {extra} extra; in the clone, run "
                f"`pip install '.[{extra}]'` or `uv sync --extra {extra}`",
            )
        ) from None
