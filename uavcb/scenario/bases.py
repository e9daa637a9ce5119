"""Bases of the schema's tables, which remember what was given."""

from typing import ClassVar

import attrs


class Part:
    __slots__ = ("written",)
    """The keys that a part was built from in code, which a scenario resolves anew in its place.

    It is no field, so that a copy with changes does not carry it.
    """


@attrs.frozen(kw_only=True)
class Recorded(Part):
    """A table with defaults that follow other keys. See :mod:`uavcb.scenario.given`.

    ``given`` is no key: as it has no part in equality, no file or hash holds it.
    """

    GIVEN_IN_CODE: ClassVar[frozenset[str]] = frozenset()
    given: frozenset[str] = attrs.field(
        default=attrs.Factory(lambda table: table.GIVEN_IN_CODE, takes_self=True),
        eq=False,
        repr=False,
    )
