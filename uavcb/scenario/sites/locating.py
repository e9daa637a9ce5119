"""Where a table's positions are, and in which system."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from uavcb.errors import InputError, Mistake
from uavcb.scenario import notation
from uavcb.scenario.converter import shown
from uavcb.scenario.sites.headers import Columns, assign_roles, unit_m
from uavcb.scenario.sites.reach import Reach
from uavcb.scenario.sites.systems import System, system_of


class Locator(NamedTuple):
    """Reads a row's position as x and y, or longitude and latitude.

    Attributes:
        roles: The column of each coordinate.
        angles: Whether they are degrees.
        system: Theirs, unless it is WGS 84 or the local frame.
    """

    headers: Sequence[str]
    roles: dict[str, int]
    angles: bool
    system: System | None

    @classmethod
    def of(cls, headers: Sequence[str], columns: Columns, crs: str | None) -> "Locator":
        system = system_of(crs)
        projected = bool(system and system.projected)
        roles = assign_roles(headers, columns, projected=projected)
        if system and projected and "lat" in roles:
            text = f"{system.name} is a grid, but the columns are latitude and longitude"
            raise InputError(Mistake("crs", f"{text}; remove it, or name x and y in columns"))
        return cls(headers, roles, not projected and ("x" not in roles or bool(crs)), system)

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
            return cells[first], cells[second]
        cell, header = cells[first], self.headers[first].strip()
        if not (pair := notation.split_position(cell)):
            raise ValueError(f"{header} {shown(cell)} is not one point's two coordinates")
        if "position" in self.roles and not notation.is_wkt(cell):
            raise InputError(
                f"{header} holds both coordinates, as in {shown(cell)}, and nothing says which is "
                f'first; add columns = {{ lat_lon = "{header}" }} or {{ lon_lat = "{header}" }}'
            )
        return pair[::-1] if "lat_lon" in self.roles else pair

    def far_test(self, reach: Reach) -> Callable[[Sequence[str]], bool]:
        """Whether a row is sure to be out of reach. It is quick, for a register's millions."""
        x0, y0, x1, y1 = reach.box(self.system, local=self.local)
        first, second = self.columns
        if self.local and any(unit_m(self.headers[own]) not in (None, 1) for own in self.columns):
            return lambda cells: False

        def is_far(cells: Sequence[str]) -> bool:
            try:
                a, b = (cells[first], cells[second]) if first != second else self.texts(cells)
                x, y = float(a.replace(",", ".")), float(b.replace(",", "."))
            except (ValueError, IndexError):
                return False
            if not (x < x0 or x > x1 or y < y0 or y > y1):
                return False
            return self.angles or not any(map(notation.may_have_thousands, (a, b)))

        return is_far
