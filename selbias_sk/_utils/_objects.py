"""Helpers for Python's objects: users' classes and functions, and optional modules."""

import importlib
import sys
from collections.abc import Callable
from functools import partial
from inspect import signature
from types import ModuleType
from typing import Any, Generic, TypeVar

from ._typing import FloatArray, Kernel

T = TypeVar("T")


def stands_for(instance: object, shortcut: str, *methods: str) -> bool:
    """Whether ``shortcut`` may run in place of ``methods``.

    A class declares a shortcut by defining it, and so vouches for the methods that it
    has. A subclass that overrides one of them without declaring again loses it.
    """
    for owner in (instance, *type(instance).__mro__):
        if callable(vars(owner).get(shortcut)):
            return True
        if any(callable(vars(owner).get(method)) for method in methods):
            return False
    return False


def score_function_name(func: Any) -> str | None:
    """The name of one of scikit-learn's score functions for feature selection."""
    func = func.func if isinstance(func, partial) else func
    is_theirs = str(getattr(func, "__module__", "")).startswith(
        "sklearn.feature_selection."
    )
    return func.__name__ if is_theirs else None


def accepts(func: Callable[..., Any], n_arguments: int) -> bool:
    """Whether a function can be called with this many positional arguments."""
    try:
        signature(func).bind(*range(n_arguments))
    except TypeError:
        return False
    except ValueError:  # Compiled functions may have no signature.
        pass
    return True


def is_vectorized(kernel: Kernel) -> bool:
    """Whether a kernel is vectorized. One that loops sets ``vectorized = False``."""
    return getattr(kernel, "vectorized", True)


def influence_of(kernel: Kernel, weights: FloatArray) -> FloatArray | None:
    """What each weighted row adds to each model's error, if the kernel can tell."""
    return kernel.influence(weights) if hasattr(kernel, "influence") else None


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. "
            f"Install it with the '{extra}' extra: pip install 'selbias-sk[{extra}]'."
        ) from error


def is_instance(value: object, module: str, name: str) -> bool:
    """Test for a class of an optional dependency without importing it."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


class cached_property(Generic[T]):
    """A cached property without a lock, like that of `functools` from Python 3.12 on.

    In Python 3.11, the standard one makes all threads wait for one lock.
    """

    def __init__(self, function: Callable[[Any], T]) -> None:
        self._function, self.__doc__ = function, function.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self._function.__name__] = self._function(instance)
        return value
