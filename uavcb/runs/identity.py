"""What makes two runs the same run: scenario, overrides and source code."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from uavcb.code_hash import code_hash
from uavcb.model.plan import Plans
from uavcb.scenario.hashing import fingerprint
from uavcb.scenario.schema import Scenario
from uavcb.scenario.serialise import to_document
from uavcb.version import __version__


@cache
def source_hash() -> str:
    """A hash of uavcb's own code, whatever its line endings."""
    root = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("[!.]*.py")):
        digest.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@cache
def versions() -> dict[str, str]:
    """The versions that a result's numbers may depend on."""
    libraries = {
        name: metadata.version(name) for name in ("numpy", "numba", "scipy", "moocore", "pyarrow")
    }
    own = {"uavcb": __version__, "uavcb_source": source_hash()}
    return own | {"python": platform.python_version()} | libraries


def setup_hash(scenario: Scenario, overrides: dict[str, Any], custom_source: str = "") -> str:
    """A hash of all that decides a run but its seed."""
    document = to_document(scenario)
    del document["solver"]["seed"]
    return fingerprint([document, overrides, source_hash(), custom_source])


def plans_hash(plans: Plans | None) -> str:
    return code_hash(plans.arrays(), "")[:8] if plans else ""


def run_hash(setup: str, seed: int) -> str:
    """The ``run`` in a result's name."""
    return fingerprint([setup, seed])
