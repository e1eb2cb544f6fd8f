"""One array namespace for every back end, so that each formula is written once.

    from bayescorr import arrays as xp
    xp.exp(x)

calls NumPy's `exp` (or `scipy.special`'s, for names that NumPy lacks) unless an argument belongs
to a registered back end, as PyTensor's tensors do. Code written this way must not branch on values
or assign into arrays; it uses `xp.where`, and keeps both branches finite so that gradients are too.
"""

import ctypes
import platform
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np

type Array = Any
"""A number, a NumPy array, or a value of a registered back end."""

type Lookup = Callable[[str], Callable[..., Array]]

_NUMERIC = (np.ndarray, float, int)
_back_ends: dict[type, Lookup] = {}


def register(kind: type, lookup: Lookup) -> None:
    """Send calls with an argument of this kind to the function that `lookup` finds by name."""
    _back_ends[kind] = lookup


def is_numeric(*values: Array) -> bool:
    """Whether all of these are plain numbers or NumPy arrays, whose values can be inspected."""
    return _back_end(values) is None


@cache
def keep_freed_memory() -> None:
    """Call before a long run of array work, so that glibc keeps up to 64 MB for reuse and stops
    asking the kernel for each temporary. That saves a third of the time. Dask starts its workers
    with a limit of 64 kB, which only `mallopt` can lift.
    """
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3  # From malloc.h.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(mmap_threshold, 32 << 20)
        mallopt(trim_threshold, 64 << 20)


def _back_end(values: Iterable[Array]) -> Lookup | None:
    for value in values:
        if isinstance(value, _NUMERIC):
            continue
        if isinstance(value, (list, tuple)) and (lookup := _back_end(value)):
            return lookup
        for kind, lookup in _back_ends.items():
            if isinstance(value, kind):
                return lookup
    return None


def __getattr__(name: str) -> Callable[..., Array]:
    if name.startswith("_"):
        raise AttributeError(name)
    if hasattr(np, name):
        numeric = getattr(np, name)
    else:
        import scipy.special

        numeric = getattr(scipy.special, name)

    def dispatch(*arguments: Array, **options: Any) -> Array:
        lookup = _back_end(arguments)
        return (lookup(name) if lookup else numeric)(*arguments, **options)

    globals()[name] = dispatch
    return dispatch
