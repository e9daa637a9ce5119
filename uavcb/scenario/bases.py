"""Bases of the schema's tables, which let them be built in code and remember what was given."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, ClassVar

import attrs

_PUBLIC = ("Scenario", "Cluster", "Swarm", "BaseStations", "Eavesdropper")


class Builder(type):
    """Lets a public class be called with a file's keys; see :mod:`uavcb.loading.parts`.

    A call with every field, as ``attrs.evolve`` and the converter make, is taken as it is.
    """

    build: ClassVar[Callable[[Any, dict[str, Any]], Any] | None] = None
    converting: ClassVar[ContextVar[bool]] = ContextVar("converting", default=False)

    def __call__(cls, *unnamed: Any, **keys: Any) -> Any:
        if unnamed:
            raise TypeError(f"{cls.__name__} takes a file's keys, each by its name")
        as_it_is = keys.keys() == attrs.fields_dict(cls).keys()  # type: ignore[arg-type]
        if as_it_is or Builder.converting.get() or cls.__name__ not in _PUBLIC:
            return super().__call__(**keys)
        assert Builder.build, "uavcb.loading.scenarios sets it"
        return Builder.build(cls, keys)


class Buildable(metaclass=Builder):
    __slots__ = ("written",)
    """The keys that it was called with, which a scenario resolves anew in their place."""


@attrs.frozen(kw_only=True)
class Recorded(Buildable):
    """A table with defaults that follow other keys. See :mod:`uavcb.scenario.given`.

    ``given`` is no key: as it has no part in equality, no file or hash holds it.
    """

    GIVEN_IN_CODE: ClassVar[frozenset[str]] = frozenset()
    given: frozenset[str] = attrs.field(
        default=attrs.Factory(lambda table: table.GIVEN_IN_CODE, takes_self=True),
        eq=False,
        repr=False,
    )
