"""Moved to `bayescorr.schema`."""

from bayescorr.schema import mistakes_at

__all__ = ["mistakes_at"]
