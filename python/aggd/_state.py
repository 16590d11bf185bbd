"""What can be seen of a simulation."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._program import FilePath


@dataclass(frozen=True)
class Stats:
    """A simulation so far. The names are those of `aggctl sim --json`."""

    rounds: int
    settled_at: int | None
    device_rounds: int
    failed_rounds: int
    first_failure: str | None
    rejected: int
    events_delivered: int
    events_undelivered: int


class Animation:
    """A run as one self-contained page with a time slider. A notebook shows it inline."""

    def __init__(self, html: str, iframe: str) -> None:
        self.html, self._iframe = html, iframe

    def save(self, file: FilePath) -> None:
        Path(file).write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        return self._iframe


class State:
    """The devices as they stand. Each array is a copy, with a row for each device in ascending id."""

    def __init__(self, native: _native.Simulation) -> None:
        self._native = native

    @property
    def ids(self) -> NDArray[np.int64]:
        return self._native.ids()

    @property
    def names(self) -> list[str]:
        return self._native.names()

    @property
    def up(self) -> NDArray[np.bool_]:
        """Whether each is switched on."""
        return self._native.up()

    @property
    def values(self) -> NDArray[Any]:
        """The results of the last round: floats, booleans, rows of floats, or else objects.

        A device that has no result has NaN among floats, and None among objects.
        """
        return self._native.values()

    @property
    def outputs(self) -> dict[str, NDArray[Any]]:
        """The same for each named output."""
        return dict(self._native.outputs())

    @property
    def errors(self) -> dict[int, str]:
        """Why the last round failed, for each id where it did."""
        return self._native.errors()

    @property
    def positions(self) -> NDArray[np.float64]:
        """Rows of x and y, and of z if any is not 0. NaN where a device has no position."""
        rows = self._native.positions()
        return rows if np.nan_to_num(rows[:, 2]).any() else rows[:, :2].copy()

    @property
    def links(self) -> NDArray[np.int64]:
        """A row of two ids for each link between devices that are up."""
        return self.ids[self._native.links().reshape(-1, 2)]

    @property
    def stats(self) -> Stats:
        return Stats(**self._native.stats())

    @property
    def round(self) -> int:
        """How many steps have run."""
        return self.stats.rounds

    def __repr__(self) -> str:
        return f"<aggd.{type(self).__name__} of {len(self.ids)} devices after round {self.round}>"
