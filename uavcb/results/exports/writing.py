"""Writing an export to its file or folder."""

import re
from collections.abc import Collection
from pathlib import Path

from uavcb.errors import InputError, Mistake
from uavcb.results.exports.formats import Export
from uavcb.results.outputs import write_folder, write_output, write_table

_UAV_FILE = re.compile(r"uav-\d+\b")


def write_export(export: Export, out: Path) -> list[Path]:
    """Write to the file or folder ``out``, or raise InputError before writing anything."""
    content = export.content
    if not isinstance(content, dict):
        write_output(out, content.encode() if isinstance(content, str) else content, export.format)
        return [out]
    # Excel reads a CSV's other characters as UTF-8 only after a byte-order mark.
    marked = {
        name for name, text in content.items() if name.endswith(".csv") and not text.isascii()
    }
    files = {n: text.encode("utf-8-sig" if n in marked else "utf-8") for n, text in content.items()}
    if export.format == "schedule" and (one := files.get(f"schedule{out.suffix.lower()}")):
        write_table(out, one)
        return [out]
    try:
        if out.exists():
            _check_folder(out, content)
    except OSError as error:
        raise InputError(Mistake(f"--out {out}", f"cannot be used: {error.strerror}")) from None
    write_folder(out, files, export.format)
    return [out / name for name in files]


def _check_folder(out: Path, names: Collection[str]) -> None:
    if not out.is_dir():
        raise InputError(
            Mistake(f"--out {out}", "is a file, and this format writes several; name a folder")
        )
    suffixes = {Path(name).suffix for name in names if _UAV_FILE.match(name)}
    for path in sorted(out.iterdir()):
        if path.suffix in suffixes and _UAV_FILE.match(path.name) and path.name not in names:
            raise InputError(
                Mistake(
                    f"--out {out}",
                    f"holds {path.name} from another swarm, which must not fly with this "
                    "one; remove it, or name another folder",
                )
            )
