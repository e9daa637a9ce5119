"""Remembering results by a key that the caller works out, as arrays cannot be hashed."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import cachetools

T = TypeVar("T")


def memoiser(cache: "cachetools.Cache[Hashable, Any]") -> Callable[[Hashable, Callable[[], T]], T]:
    """``remember(key, compute)``, which computes only on a miss. Threads may share it."""
    remembering = cachetools.cached(cache, key=lambda key, _: key, lock=threading.Lock())
    return remembering(lambda _, compute: compute())
