"""Writing pages, pictures and exports over nothing but uavcb's own unedited ones.

A file carries a checksum of the rest of itself, where its format has room. CSV has none, so a
folder of those has its checksums listed beside it, as ``sha256sum`` writes them.
"""

import contextlib
import hashlib
import os
import re
import secrets
import shutil
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from uavcb.errors import InputError, Mistake, RunError
from uavcb.results.folder import write_whole, writing

_MARK = re.compile(rb"uavcb-sha256:[0-9a-f]{32}")
_WPL_HOME_YAW = re.compile(rb"(?<=\AQGC WPL 110\n0\t1\t0\t16(?:\t0\.0000000){3}\t0\.)\d{7}")
"""It has no comments, and nothing reads the home's yaw, so its decimals are the checksum."""
_MOST_BYTES = 1 << 30
_MOST_COPIED_BYTES = 100_000_000


class _Room(NamedTuple):
    """How a format holds the mark, where, and in place of which bytes."""

    wrapped: Callable[[bytes], bytes]
    offset: Callable[[bytes], int] = len
    instead_of: bytes = b""


def _png_text(mark: bytes) -> bytes:
    chunk = b"tEXtComment\0" + mark
    return (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)


_XML = _Room(lambda mark: b"<!-- %s -->\n" % mark)
_JSON = _Room(
    lambda mark: b',\n  "checksum": "%s"' % mark, lambda data: len(data.rstrip()[:-1].rstrip())
)
_ROOMS = {
    "html": _XML,
    "svg": _XML,
    "pdf": _Room(lambda mark: b"%%%s\n" % mark, lambda data: data.rindex(b"startxref")),
    "png": _Room(_png_text, lambda data: data.rindex(b"IEND") - 4),
    "toml": _Room(lambda mark: b"# %s\n" % mark),
    "nec": _Room(lambda mark: b"CM %s\n" % mark, lambda data: data.index(b"\n") + 1),
    "geojson": _JSON,
    "qgc": _JSON,
    "skybrush": _Room(lambda m: len(m).to_bytes(2, "little") + m, lambda d: len(d) - 2, b"\0\0"),
}


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def with_checksum(data: bytes, format: str) -> bytes:
    if format == "wpl":
        bare = _WPL_HOME_YAW.sub(b"0" * 7, data)
        return _WPL_HOME_YAW.sub(b"%07d" % (int(_sha256(bare), 16) % 10**7), bare)
    room, mark = _ROOMS[format], f"uavcb-sha256:{_sha256(data)[:32]}".encode()
    at = room.offset(data)
    return data[:at] + room.wrapped(mark) + data[at + len(room.instead_of) :]


def _is_unedited(data: bytes, format: str) -> bool:
    if format == "wpl":
        return bool(_WPL_HOME_YAW.search(data)) and with_checksum(data, format) == data
    room = _ROOMS[format]
    return any(
        mark.endswith(_sha256(data.replace(room.wrapped(mark), room.instead_of))[:32].encode())
        for mark in _MARK.findall(data)[-2:]
    )


def _refuse_unless(path: Path, is_own: Callable[[bytes], bool], other: str) -> None:
    try:
        if not path.exists():
            replaceable = path.suffix != ".parquet"
        elif replaceable := path.is_file() and path.stat().st_size < _MOST_BYTES:
            replaceable = not (data := path.read_bytes()) or is_own(data)
    except OSError as error:
        raise InputError(Mistake(f"--out {path}", f"cannot be used: {error.strerror}")) from None
    if not replaceable:
        text = (
            f"{path} is not one of uavcb's, or was edited, so it is kept; move it, or name another"
        )
        raise InputError(Mistake("--out", f"{text} {other}"))


def check_replaceable(path: Path, format: str) -> None:
    """Raise InputError if writing there would lose anything."""
    _refuse_unless(path, lambda data: _is_unedited(data, format), "file")


def write_output(path: Path, data: bytes, format: str) -> None:
    check_replaceable(path, format)
    write_whole(path, with_checksum(data, format))


def _list_tables(folder: Path, files: Mapping[str, bytes], beside: Path) -> None:
    """Check a folder's files against the list beside it or one of them, and add the new ones."""
    listing = beside.parent / f".{beside.name}.uavcb-sha256"
    known = listing.read_bytes().splitlines() if listing.is_file() else []

    def line(name: str, data: bytes) -> bytes:
        return os.fsencode(
            f"{_sha256(data)}  {(folder / name).relative_to(beside.parent).as_posix()}"
        )

    for name, data in files.items():
        known.append(line(name, data))
        _refuse_unless(folder / name, lambda old: line(name, old) in known, "folder")  # noqa: B023
    with contextlib.suppress(RunError):  # without the list, they are only kept the next time
        write_whole(listing, b"".join(own + b"\n" for own in dict.fromkeys(known)))


def write_table(path: Path, data: bytes) -> None:
    """One file that has no room for a checksum."""
    path = path.resolve()
    _list_tables(path.parent, {path.name: data}, path)
    write_whole(path, data)


def write_folder(folder: Path, files: Mapping[str, bytes], format: str) -> None:
    """Replace all of these files or none. The folder's other files stay."""
    if format in ("csv", "schedule"):
        _list_tables(folder.resolve(), files, folder.resolve())
    else:
        for name in files:
            _refuse_unless(folder / name, lambda old: _is_unedited(old, format), "folder")
        files = {name: with_checksum(data, format) for name, data in files.items()}
    folder = folder.resolve()
    with writing(folder):
        swapped = _can_be_swapped(folder)
        staging = (folder.parent if swapped else folder) / f".uavcb-{secrets.token_hex(8)}.tmp"
        try:
            if swapped and folder.exists():
                shutil.copytree(folder, staging, symlinks=True)
            for name, data in files.items():
                write_whole(staging / name, data)
            (_swap if swapped else _move_in)(staging, folder)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _can_be_swapped(folder: Path) -> bool:
    """Not if a shell may stand in it, it is a card's root, or it holds much else."""
    if not folder.exists():
        return True
    held = list(folder.iterdir())
    return (
        not (folder == Path.cwd() or os.path.ismount(folder))
        and os.access(folder.parent, os.W_OK)
        and all(path.is_file() for path in held)
        and sum(path.stat().st_size for path in held) < _MOST_COPIED_BYTES
    )


def _swap(staging: Path, folder: Path) -> None:
    old = staging.with_suffix(".old")
    if folder.exists():
        folder.rename(old)
    try:
        staging.rename(folder)
    finally:
        if old.exists() and not folder.exists():
            old.rename(folder)
    shutil.rmtree(old, ignore_errors=True)


def _move_in(staging: Path, folder: Path) -> None:
    """All old files go before any new one comes, so that a kill never leaves two plans' files."""
    names = sorted(path.name for path in staging.iterdir())
    for name in reversed(names):
        (folder / name).unlink(missing_ok=True)
    for name in names:
        (staging / name).rename(folder / name)
