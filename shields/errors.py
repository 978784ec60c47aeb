"""The errors that apro-gym raises on purpose, and the checks of settings that raise them."""

import difflib
import importlib
import math
from collections.abc import Collection
from numbers import Integral, Real
from types import ModuleType


class AproError(Exception):
    """The base of every error that a user's input can cause. Its message names the cause and the fix."""


class SettingError(AproError, ValueError):
    """A setting, a reset option or a shape is impossible."""


class ActionError(AproError, ValueError):
    """An action is misshapen or not finite."""


class NotShieldableError(AproError, TypeError, ValueError):
    """The shield cannot know what this environment will execute."""


class MissingExtraError(AproError, ImportError):
    """An optional library is not installed."""


class FileError(AproError, ValueError):
    """A stored file is missing, damaged, of another kind, or from a later version."""


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """The value as a finite float from `low` to `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise SettingError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise SettingError(f"{name} must be {allowed}, not {value}")
    return float(value)


def positive(name: str, value: object, high: float = math.inf) -> float:
    """The value as a finite float above zero."""
    if number(name, value) <= 0:
        raise SettingError(f"{name} must be above 0, not {value}")
    return number(name, value, 0, high)


def whole(name: str, value: object, low: int, high: int) -> int:
    """The value as an int from `low` to `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise SettingError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """The value, if it is among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise SettingError(f"unknown {name} {value!r}; choose from {', '.join(map(repr, choices))}")
    return value


def known_keys(kind: str, given: Collection[str], known: Collection[str]) -> None:
    """Refuse a key that is not known, and suggest the nearest."""
    for key in given:
        if key not in known:
            close = difflib.get_close_matches(str(key), known, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"
            raise SettingError(f"unknown {kind} {key!r}; {hint}")


def require(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an extra."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs the '{extra}' extra ({error}); in a clone of apro-gym, run: pip install \".[{extra}]\""
        ) from None
