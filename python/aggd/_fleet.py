"""A real fleet."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Self

import pandas as pd

from . import _native
from ._errors import warn
from ._program import FilePath, Include, Program, compiled

_LONGEST_WAIT = timedelta(days=1)


@dataclass(frozen=True)
class Rollout:
    """How far a change has come. Nodes that did not answer catch up when they are back."""

    version: int
    done: list[str]
    problems: dict[str, str]
    unreachable: list[str]

    @property
    def is_complete(self) -> bool:
        return not self.problems and not self.unreachable


def _time(name: str, seconds: float) -> timedelta:
    if not 0 <= seconds <= _LONGEST_WAIT.total_seconds():
        raise ValueError(f"`{name}` is in seconds, from 0 to a day, not {seconds!r}")
    return timedelta(seconds=seconds)


class Fleet:
    """The operator's connection to a fleet, through one of its nodes.

    As with `aggctl`, `node` is a HOST:PORT and defaults to $AGGCTL_NODE, then this host's daemon, then one
    found by mDNS. `directory` has the operator's key, and defaults to $AGGCTL_FLEET, then ~/.config/aggd.
    `timeout` is the seconds that nodes get to answer.
    """

    def __init__(
        self, node: str | None = None, directory: FilePath | None = None, *, timeout: float = 3
    ) -> None:
        node = node or os.environ.get("AGGCTL_NODE") or None
        directory = directory or os.environ.get("AGGCTL_FLEET") or None
        self._native = _native.Fleet(node, directory, _time("timeout", timeout))
        self._warn()

    def deploy(
        self, program: Program | FilePath, name: str | None = None, *, wait: float = 10, include: Include = ()
    ) -> Rollout:
        """Runs `program` on every node, by default under its file's stem. Warns of nodes that lag."""
        program = compiled(program, include)
        name = program.name if name is None else name
        return self._rollout(**self._native.deploy(name, program._native, _time("wait", wait)))

    def undeploy(self, name: str, *, wait: float = 10) -> Rollout:
        return self._rollout(**self._native.undeploy(name, _time("wait", wait)))

    def set(self, node: str | int, /, **sensors: Any) -> None:
        """Sets sensors of the node with this name or id. They last over restarts, until set to None."""
        self._native.set(str(node), sensors)
        self._warn()

    def query(self, name: str) -> pd.DataFrame:
        """A program's result and outputs, with a row for each node by name. Warns of silent nodes."""
        columns, unreachable = self._native.query(name)
        self._warn(f"{node}: did not answer" for node in unreachable)
        frame = pd.DataFrame(dict(columns)).set_index("name")
        frame.attrs["unreachable"] = unreachable
        return frame

    def close(self) -> None:
        self._native.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _warn(self, more: Iterable[str] = ()) -> None:
        warn([*self._native.take_warnings(), *more])

    def _rollout(self, version: int, nodes: list[tuple[str, str | None]], unreachable: list[str]) -> Rollout:
        problems = {name: problem for name, problem in nodes if problem}
        behind = [*problems.items(), *((name, "did not answer") for name in unreachable)]
        self._warn(f"{name}: {why}" for name, why in behind)
        return Rollout(version, [name for name, problem in nodes if not problem], problems, unreachable)
