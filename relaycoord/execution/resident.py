"""Objects that a worker keeps from one task to the next, with all that they have cached."""

import pickle
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from functools import cached_property
from typing import Any, TypeVar, cast
from uuid import uuid4
from weakref import WeakValueDictionary

_T = TypeVar("_T")
_local = threading.local()


class Resident(ABC):
    """It pickles as the arguments that made it, so nothing that it caches may alter a result."""

    @abstractmethod
    def _arguments(self) -> tuple[Any, ...]: ...

    @cached_property
    def _packed(self) -> tuple[str, bytes]:
        return uuid4().hex, pickle.dumps((type(self), self._arguments()))

    def __reduce__(self) -> tuple[Callable[[str, bytes], "Resident"], tuple[str, bytes]]:
        return _revived, self._packed


def _revived(identity: str, packed: bytes) -> Resident:
    alive = vars(_local).setdefault("alive", WeakValueDictionary())
    found: Resident | None = alive.get(identity)
    if found is None:
        kind, arguments = pickle.loads(packed)
        found = alive[identity] = kind(*arguments)
    return found


class Changes(dict[str, Any]):
    """The fields in which a dataclass differs from one that the worker has already."""

    @classmethod
    def between(cls, old: Any, new: Any) -> "Changes":
        found = cls()
        for field in fields(new):
            was, now = getattr(old, field.name), getattr(new, field.name)
            if now is not was:
                is_alike = is_dataclass(now) and type(now) is type(was)
                found[field.name] = cls.between(was, now) if is_alike else now
        return found

    def made_to(self, old: _T) -> _T:
        new = {
            name: now.made_to(getattr(old, name)) if isinstance(now, Changes) else now
            for name, now in self.items()
        }
        return cast(_T, replace(cast(Any, old), **new))
