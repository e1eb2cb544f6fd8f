"""The seed of a run: the user's, or a fresh one that the result records."""

import secrets
from numbers import Integral

from bayescorr.errors import InputError


def chosen(seed: int | None) -> int:
    """`seed` once it is checked, or a fresh one that is short enough to type."""
    if seed is None:
        return secrets.randbelow(1_000_000)
    # A stored result holds it as a signed 64-bit integer.
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= seed < 2**63:
        raise InputError(f"give a whole number from 0 to 2⁶³ − 1, not {seed!r}.", place="seed")
    return int(seed)
