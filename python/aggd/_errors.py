"""What goes wrong. The native module raises these too."""

import inspect
import warnings
from collections.abc import Iterable, Sequence
from typing import TypedDict


class Error(Exception):
    """The base of aggd's exceptions."""


class Diagnostic(TypedDict):
    """An entry of `aggctl check --json`."""

    severity: str
    message: str
    file: str
    line: int
    column: int
    hint: str | None


class CompileError(Error):
    """A program does not compile. The message shows each error with its source line."""

    def __init__(self, message: str, diagnostics: Sequence[Diagnostic] = ()) -> None:
        super().__init__(message)
        self.diagnostics = diagnostics


class ScenarioError(Error, ValueError):
    """A scenario is wrong, or a simulation cannot do what it is asked."""


class FleetError(Error):
    """A fleet cannot be reached, or refuses."""


class AggdWarning(UserWarning):
    """A slip in a program or a scenario, a failed round, or a node that lags behind."""


def warn(messages: Iterable[str]) -> None:
    """Warns at the line that has called into this package."""
    for message in filter(None, messages):
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__package__") == __package__:
            frame, level = frame.f_back, level + 1
        warnings.warn(message.removeprefix("warning: "), AggdWarning, stacklevel=level)


def check_count(name: str, count: int, most: int, least: int = 1) -> int:
    if isinstance(count, bool) or not hasattr(count, "__index__") or not least <= count <= most:
        raise ScenarioError(f"`{name}` must be a whole number from {least} to {most}, not {count!r}")
    return int(count)
