"""Writing an export without losing a file that is not one."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

from uavcb.errors import InputError, Mistake
from uavcb.results.exports import skybrush
from uavcb.results.exports.formats import Export
from uavcb.results.folder import write_whole

_UAV_FILE = re.compile(r"uav-\d+\b")
_IS_EXPORT: dict[str, Callable[[bytes], object]] = {
    "toml": re.compile(rb"uav_weights").search,
    "nec": re.compile(rb"CM uavcb ").match,
    "geojson": re.compile(rb'"generator": "uavcb"').search,
    "csv": re.compile(rb"(\xef\xbb\xbf)?(uav,name,stop|cluster,sensor,name),").match,
    "qgc": re.compile(rb'"groundStation": "uavcb"').search,
    # The format has no room for a mark, so it goes by our commands and number of decimals.
    "wpl": re.compile(
        rb"QGC WPL 110\n(\d+\t[01]\t[023]\t(16|21|22|93|178|500[12])"
        rb"(\t(-?\d+\.\d{7}|NaN)){7}\t1\n)+"
    ).fullmatch,
    "skybrush": skybrush.is_export,
}
"""What an export of any version holds, and so marks a file that may be replaced."""


def _is_replaceable(path: Path, format: str) -> bool:
    if not path.exists():
        return path.suffix != ".parquet"
    return path.is_file() and bool(_IS_EXPORT[format](path.read_bytes()))


def write_export(export: Export, out: Path) -> list[Path]:
    """Write to the file or folder ``out``, or raise InputError before writing anything."""
    content = export.content
    files: Mapping[Path, str | bytes] = (
        {out / n: text for n, text in content.items()}
        if isinstance(content, dict)
        else {out: content}
    )
    try:
        if isinstance(content, dict) and out.exists():
            _check_folder(out, files)
        kept = [path for path in files if not _is_replaceable(path, export.format)]
    except OSError as error:
        raise InputError(Mistake(f"--out {out}", f"cannot be used: {error.strerror}")) from None
    if kept:
        raise InputError(
            Mistake(
                "--out",
                f"{kept[0]} is not a {export.format} export, so it is kept; name another "
                + ("folder" if isinstance(content, dict) else "file"),
            )
        )
    for path, text in files.items():
        # Excel reads a CSV's other characters as UTF-8 only after a byte-order mark.
        marked = export.format == "csv" and not text.isascii()
        encoding = "utf-8-sig" if marked else "utf-8"
        write_whole(path, text.encode(encoding) if isinstance(text, str) else text)
    return list(files)


def _check_folder(out: Path, files: Mapping[Path, object]) -> None:
    if not out.is_dir():
        raise InputError(
            Mistake(f"--out {out}", "is a file, and this format writes several; name a folder")
        )
    suffix = next(iter(files)).suffix
    for path in sorted(out.iterdir()):
        if path.suffix == suffix and _UAV_FILE.match(path.name) and path not in files:
            raise InputError(
                Mistake(
                    f"--out {out}",
                    f"holds {path.name} from another swarm, which must not fly with this "
                    "one; remove it, or name another folder",
                )
            )
