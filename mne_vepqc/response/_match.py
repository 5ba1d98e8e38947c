"""Moved."""

from ._template import match_template as match  # SHIM  # noqa: F401
