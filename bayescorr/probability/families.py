"""Finds the families in a folder, so that a new one is a new file and no more."""

import inspect
import pkgutil
from importlib import import_module
from typing import Any


def families_in(package: str, base: type) -> dict[str, Any]:
    """The concrete subclass of `base` that each module defines, by the name of that module."""
    found = {}
    for entry in pkgutil.iter_modules(import_module(package).__path__):
        module = import_module(f"{package}.{entry.name}")
        for _, kind in inspect.getmembers(module, inspect.isclass):
            is_own = kind.__module__ == module.__name__
            if is_own and issubclass(kind, base) and not inspect.isabstract(kind):
                found[entry.name] = kind
    return found
