"""The error for a wrong option or setting, which any layer may raise."""

from __future__ import annotations


class OptionError(ValueError):
    """A setting that cannot be used. The message names it and the remedy."""
