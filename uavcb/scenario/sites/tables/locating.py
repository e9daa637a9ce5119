"""Where a table's positions are, and in which system."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from uavcb.errors import InputError, Mistake
from uavcb.scenario.parsing import notation
from uavcb.scenario.parsing.converter import shown
from uavcb.scenario.sites.frame.crs import System, system_of
from uavcb.scenario.sites.frame.reach import Reach
from uavcb.scenario.sites.tables.headers import (
    DEGREES,
    ColumnRoles,
    angle_parts,
    assign_roles,
    unit_m,
)


def _may_reach(degrees: float, low: float, high: float) -> bool:
    return low - 1 <= degrees <= high + 1 or low - 1 <= -degrees <= high + 1


class Locator(NamedTuple):
    """Reads a row's position as x and y, or longitude and latitude.

    Attributes:
        roles: The column of each coordinate.
        angles: Whether they are degrees.
        system: Theirs, unless it is WGS 84 or the local frame.
        parts: For each of the two, the columns of its minutes, seconds and hemisphere, if any.
    """

    headers: Sequence[str]
    roles: dict[str, int]
    angles: bool
    system: System | None
    parts: tuple[Sequence[int], ...] = ((), ())

    @classmethod
    def of(cls, headers: Sequence[str], columns: ColumnRoles, crs: str | None) -> "Locator":
        system = system_of(crs)
        projected = bool(system and system.projected)
        roles = assign_roles(headers, columns, projected=projected)
        if system and projected and "lat" in roles:
            text = f"{system.name} is a grid, but the columns are latitude and longitude"
            raise InputError(Mistake("crs", f"{text}; remove it, or name x and y in columns"))
        locator = cls(headers, roles, not projected and ("x" not in roles or bool(crs)), system)
        if "lat" not in roles:
            return locator
        return locator._replace(
            parts=tuple(angle_parts(headers, r, roles[r]) for r in DEGREES[::-1])
        )

    @property
    def used(self) -> list[int]:
        """Every column that it reads."""
        parts = dict(zip(DEGREES[::-1], self.parts, strict=True))
        return [
            *dict.fromkeys(i for r, own in self.roles.items() for i in (own, *parts.get(r, ())))
        ]

    @property
    def local(self) -> bool:
        return not self.angles and not self.system

    @property
    def columns(self) -> list[int]:
        """Of the two; perhaps one column twice."""
        own = [column for role, column in self.roles.items() if role != "z"]
        return own[::-1] if "lat" in self.roles else [own[0], own[-1]]

    def texts(self, cells: Sequence[str]) -> tuple[str, str]:
        """Raises ValueError for a cell that should hold both, and does not."""
        first, second = self.columns
        if first != second or notation.is_blank(cells[first]):
            return self._whole(cells, 0), self._whole(cells, 1)
        cell, header = cells[first], self.headers[first].strip()
        if not (pair := notation.split_position(cell)):
            raise ValueError(f"{header} {shown(cell)} is not one point's two coordinates")
        if (own := notation.srid_of(cell)) and not self.is_in(own):
            raise ValueError(
                f'{header} is in {own}; give all rows one system, and set crs = "{own}"'
            )
        if "position" in self.roles and not notation.is_wkt(cell):
            raise InputError(
                f"{header} holds both coordinates, as in {shown(cell)}, and nothing says which is "
                f'first; add columns = {{ lat_lon = "{header}" }} or {{ lon_lat = "{header}" }}'
            )
        return pair[::-1] if "lat_lon" in self.roles else pair

    def is_in(self, crs: str) -> bool:
        own = system_of(crs)
        return bool(own and self.system and own.is_like(self.system)) or own is self.system

    def _whole(self, cells: Sequence[str], axis: int) -> str:
        """One coordinate, with its parts. Decimal degrees beside them take only the hemisphere."""
        cell = cells[self.columns[axis]]
        if not self.parts[axis] or notation.is_blank(cell):
            return cell
        parts = [cells[i].strip() for i in self.parts[axis]]
        side = parts.pop() if parts[-1].isalpha() and not notation.is_blank(parts[-1]) else ""
        degrees = notation.read_number(cell)
        if degrees is None or degrees % 1:
            return f"{cell} {side}" if degrees and degrees > 0 else cell
        while parts and notation.is_blank(parts[-1]):
            parts.pop()
        return " ".join([cell.strip(), *(part or "0" for part in parts), side])

    def far_test(self, reach: Reach) -> Callable[[Sequence[str]], bool]:
        """Whether a row is sure to be out of reach. It is quick, for a register's millions."""
        x0, y0, x1, y1 = reach.box(self.system, local=self.local)
        first, second = self.columns
        if self.local and any(unit_m(self.headers[own]) not in (None, 1) for own in self.columns):
            return lambda cells: False

        parted = any(self.parts)

        def is_far(cells: Sequence[str]) -> bool:
            try:
                a, b = (cells[first], cells[second]) if first != second else self.texts(cells)
                x, y = float(a.replace(",", ".")), float(b.replace(",", "."))
                if parted:  # these are whole degrees, perhaps without their signs
                    return not (_may_reach(x, x0, x1) and _may_reach(y, y0, y1))
            except (ValueError, IndexError):
                return False
            if not (x < x0 or x > x1 or y < y0 or y > y1):
                return False
            return self.angles or not any(map(notation.may_have_thousands, (a, b)))

        return is_far
