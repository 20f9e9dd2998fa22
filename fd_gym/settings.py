"""Frozen dataclasses that check their fields. Flags and file keys are made from the same fields."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import Field, dataclass, field, fields
from functools import cache
from inspect import cleandoc
from numbers import Integral, Real
from textwrap import fill
from typing import (
    TYPE_CHECKING,
    Any,
    Literal,
    Self,
    TypeVar,
    get_args,
    get_origin,
)

from fd_gym.errors import InputError, unknown

Ignored = Mapping[str, str]
"""Settings that would be ignored, each with the reason that follows "has no effect"."""

Value = TypeVar("Value")
Unset = Any
"""In ``int | Unset``: None may be given, and the value is then worked out from other settings.

Type checkers accept None for such a field, and still let code use its value as an ``int``.
"""

if TYPE_CHECKING:  # Type checkers take a field's type in the constructor from __set__.

    class Names:
        """A field that is a tuple of names, and may be given as a list or as text with commas."""

        def __get__(self, settings: object, owner: type) -> tuple[str, ...]: ...
        def __set__(self, settings: object, value: Sequence[str]) -> None: ...
else:
    Names = tuple[str, ...]

_NO_LIMITS: dict[str, Any] = {"low": -math.inf, "high": math.inf, "above_low": False}


def setting(
    default: Any,
    help: str,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    above_low: bool = False,
) -> Any:
    """A field with its help text and its range. A ``Literal`` type gives its choices."""
    limits = {"low": low, "high": high, "above_low": above_low}
    return field(default=default, metadata={"help": help, "limits": limits})


def with_default(kind: type["Settings"], name: str, default: Any) -> Any:
    """A setting of a base class, with another default."""
    [item] = (item for item in fields(kind) if item.name == name)
    return field(default=default, metadata=item.metadata)


def _declared_type(item: Field[Any]) -> Any:
    """The type of a field, without its ``| None``. A tuple of names is typed in as text."""
    if get_origin(item.type) is Literal:
        return item.type
    return next(iter(get_args(item.type)), item.type)


@cache
def choices_of(item: Field[Any]) -> tuple[str, ...]:
    kind = _declared_type(item)
    return get_args(kind) if get_origin(kind) is Literal else ()


@cache
def value_type(item: Field[Any]) -> Any:
    return str if choices_of(item) else _declared_type(item)


def default_text(item: Field[Any]) -> str:
    return ",".join(item.default) if isinstance(item.default, tuple) else str(item.default)


def describe(item: Field[Any]) -> str:
    """A field's help text, and the values that it takes. A user's own field may have neither."""
    text, limits = f"{item.metadata.get('help', item.name)}.", item.metadata.get("limits")
    if choices := choices_of(item):
        return f"{text} One of {', '.join(choices)}."
    if value_type(item) not in (int, float) or limits is None:
        return text
    if limits["above_low"]:
        return f"{text} Above {limits['low']:,}, and at most {limits['high']:,}."
    return f"{text} From {limits['low']:,} to {limits['high']:,}."


def documented(kind: type[Value]) -> type[Value]:
    """Add every setting to the docstring of a dataclass, so that ``help`` explains them."""
    entries = (
        f"{item.name}: {describe(item)} Default: {default_text(item)}."
        for item in fields(kind)  # type: ignore[arg-type]
    )
    wrapped = (
        fill(each, 92, initial_indent=" " * 4, subsequent_indent=" " * 8) for each in entries
    )
    kind.__doc__ = "\n".join([cleandoc(kind.__doc__ or ""), "", "Args:", *wrapped])
    return kind


def check_number(
    name: str, value: Any, kind: type, low: float, high: float, above_low: bool = False
) -> Any:
    """Return ``value`` as an ``int`` or a ``float``, or say what is wrong with it."""
    if isinstance(value, bool) or not isinstance(value, Integral if kind is int else Real):
        noun = "a whole number" if kind is int else "a number"
        raise InputError(f"{name} must be {noun}, not {value!r}")
    number: Any = value
    if not isinstance(value, Integral) and not math.isfinite(number):
        raise InputError(f"{name} must be finite, not {value}")
    if low <= number <= high and not (above_low and number == low):
        return kind(number)
    start = f"above {low:,} and at most" if above_low else f"from {low:,} to"
    lost_its_sign = high <= 0 and low <= -number <= high
    advice = f"; did you mean {-number:g}?" if lost_its_sign else ""
    raise InputError(f"{name} must be {start} {high:,}, not {value}{advice}")


def check_names(name: str, value: Any) -> tuple[str, ...]:
    """A list of names as a tuple. In text, commas or spaces separate them."""
    names = re.findall(r"[^,\s]+", value) if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not all(isinstance(each, str) for each in names):
        raise InputError(f"{name} must be a list of names, or text with commas, not {value!r}")
    if not names:
        raise InputError(f"{name} is empty; name at least one")
    for each in names:
        if names.count(each) > 1:
            raise InputError(f"{name} has {each!r} twice; name each only once")
    return tuple(map(str, names))


def warn_ignored(ignored: Ignored, *, refuse: bool) -> None:
    """Warn of settings that were given but would be ignored, or raise an error if ``refuse``."""
    for why in dict.fromkeys(ignored.values()):
        names = [name for name in ignored if ignored[name] == why]
        has, it = ("has", "it") if len(names) == 1 else ("have", "them")
        message = f"{', '.join(names)} {has} no effect {why}; leave {it} out"
        if refuse:
            raise InputError(message)
        warnings.warn(message, stacklevel=2)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A base for settings whose every field comes from `setting`."""

    def __new__(cls, **values: Any) -> Self:
        names = cls.names()
        for name in values:
            if name not in names:
                raise unknown("setting", name, names)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for item in fields(self):
            value, kind = getattr(self, item.name), value_type(item)
            choices = choices_of(item)
            if kind not in (bool, int, float, str) or (value is None and item.default is None):
                continue
            if get_origin(item.type) is tuple:
                object.__setattr__(self, item.name, check_names(item.name, value))
            elif kind is bool:
                if not isinstance(value, bool):
                    raise InputError(f"{item.name} must be True or False, not {value!r}")
            elif kind is not str:
                limits = item.metadata.get("limits", _NO_LIMITS)
                value = check_number(item.name, value, kind, **limits)
                object.__setattr__(self, item.name, value)
            elif not isinstance(value, str):
                raise InputError(f"{item.name} must be text, not {value!r}")
            elif choices and value not in choices:
                raise unknown(item.name, value, choices)

    @classmethod
    def names(cls) -> list[str]:
        """List the settings.

        Returns:
            The name of each setting, in the order of definition.

        Example:
            >>> fd_gym.Scenario.names()[:2]
            ['n_ul', 'n_dl']
        """
        return [item.name for item in fields(cls)]

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Give the default of every setting.

        Returns:
            The defaults by name. None means that the setting is unset.

        Example:
            >>> fd_gym.Scenario.defaults()["si_db"]
            -110.0
        """
        return {item.name: item.default for item in fields(cls)}

    def as_keywords(self) -> dict[str, Any]:
        """Give the keywords that make these settings again.

        Returns:
            The values by name. Settings that are unset are left out, and so are numbers of
            channels or cells that only follow from other settings.

        Example:
            >>> keywords = fd_gym.Scenario(n_ul=2, n_dl=2).as_keywords()
            >>> fd_gym.Scenario(**keywords | {"n_dl": 5}).n_channels
            5
        """
        return {name: value for name in self.names() if (value := getattr(self, name)) is not None}

    def changed(self) -> dict[str, Any]:
        """Give the settings that differ from their defaults.

        Returns:
            Those entries of `as_keywords`.

        Example:
            >>> fd_gym.Scenario(si_db=-90).changed()
            {'si_db': -90.0}
        """
        defaults = self.defaults()
        return {name: x for name, x in self.as_keywords().items() if x != defaults[name]}
