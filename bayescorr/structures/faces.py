"""The faces of a section that corrode, and what they leave of it."""

from collections.abc import Collection

from bayescorr import arrays as xp
from bayescorr.arrays import Array
from bayescorr.laws import chosen

TINY = 1e-30
"""The least divisor, so that a section that has corroded away gives 0 and not 0/0."""


def chosen_faces(faces: str, valid: Collection[str]) -> set[str]:
    """Read "all", a list such as "top, web", or "all except top"."""
    words = str(faces).replace(",", " ").split()
    if words == ["all"]:
        return set(valid)
    excepted = words[:2] == ["all", "except"]
    named = {chosen("face", word, valid) for word in words[2 * excepted :] or [""]}
    return set(valid) - named if excepted else named


def remaining(size: Array, loss: Array, faces: int) -> Array:
    """What is left of a dimension that loses `loss` from each of so many faces."""
    return xp.maximum(size - faces * xp.maximum(loss, 0.0) if faces else size, 0.0)
