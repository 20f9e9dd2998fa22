"""The check that saved work belongs to the run that would resume it."""

from collections.abc import Mapping
from typing import Any

from fd_gym.errors import InputError


def require_same(saved: Mapping[str, Any], wanted: Mapping[str, Any]) -> None:
    """Refuse, by name, the first of the ``wanted`` settings that was saved with another value."""
    for name, value in wanted.items():
        before = saved.get(name)
        if isinstance(value, Mapping) and isinstance(before, Mapping):
            require_same(before, value)
        elif before != value:
            raise InputError(
                f"this run was started with {name}={before}, not {value}; "
                "repeat its settings to resume it, or choose another --out"
            )
