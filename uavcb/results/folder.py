"""Where results lie in a folder, and how files get there whole."""

import contextlib
import os
import re
import secrets
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from uavcb.errors import InputError, Mistake, RunError, first_of

EPISODES_SUFFIX = ".episodes.parquet"
EPISODES_KEY = b"uavcb.episodes"
"""In the footer of a file of episodes: its format's version."""
_MOST_NAME_BYTES = 80
_MOST_LISTED = 20
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def safe_name(name: str) -> str:
    """A user's name as one path part that is valid everywhere and that dataset readers do not skip.

    Those readers pass over names that start with ``.`` or ``_``, and take ``=`` for a partition.
    """
    plain = re.sub(r"[^\w.+-]+", "-", name).lstrip("._-")
    short = plain.encode()[:_MOST_NAME_BYTES].decode(errors="ignore").rstrip(".-") or "unnamed"
    return os.fsdecode(
        (f"x-{short}" if _WINDOWS_DEVICE.match(short) else short).encode()
    )  # UTF-8 in any locale


def result_path(out: Path, scenario: str, label: str, seed: int, run: str) -> Path:
    """``OUT/<scenario>/<label>-seed<N>-<run>.parquet``."""
    return out / safe_name(scenario) / f"{safe_name(label)}-seed{seed}-{run}.parquet"


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except (FileExistsError, NotADirectoryError):
        raise RunError(f"{path}: cannot be written: a file stands where a folder must") from None
    except OSError as error:
        raise RunError(
            f"{path}: cannot be written: {error.strerror}; free some space or choose another --out"
        ) from None


def check_writable(folder: Path) -> None:
    """Make the folder, and raise RunError now rather than after a run if it takes no files."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, prefix=".", buffering=0) as probe:
            probe.write(b"uavcb")


def sweep_temporaries(folder: Path) -> None:
    """Remove what killed writers left over an hour ago. A newer file may be another batch's."""
    for path in folder.glob(".uavcb-*.tmp"):
        with contextlib.suppress(OSError):
            if time.time() - path.stat().st_mtime > 3600:
                path.unlink()


def write_whole(path: Path, data: bytes) -> None:
    """Write a file so that a reader sees all of it or none, whenever the writer dies."""
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary = path.parent / f".uavcb-{secrets.token_hex(8)}.tmp"
        try:
            with temporary.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


def find_results(paths: Iterable[Path], *, episodes: bool = False) -> list[Path]:
    """The named files, and the results (or the episodes) under the named folders, each once."""
    found: dict[str, Path] = {}
    for path in paths:
        if not os.path.exists(path):  # noqa: PTH110  (Path.exists raises on an overlong name)
            raise InputError(
                Mistake.of(path, "no such file or folder; results come from `uavcb solve`")
            )
        for file in _walk(path) if path.is_dir() else [path]:
            if file == path or file.name.endswith(EPISODES_SUFFIX) == episodes:
                found.setdefault(os.path.realpath(file), file)
    return list(found.values())


def _walk(folder: Path) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(files):
            if name.endswith(".parquet") and not name.startswith("."):
                yield Path(parent, name)


def only_result(path: Path) -> Path:
    """The file itself, or the one result that the folder holds."""
    files = find_results([path])
    if not files:
        raise InputError(Mistake.of(path, "holds no results; make some with `uavcb solve`"))
    if len(files) > 1:
        mistake = Mistake.of(path, f"holds {len(files)} runs; name one of them:")
        listed = first_of([*map(str, files)], _MOST_LISTED)
        raise InputError(mistake._replace(details=tuple(listed)))
    return files[0]
