"""One simulation: run to its end, or stepped by the caller."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import ScenarioError, check_count, warn
from ._program import FilePath, Include, Program
from ._progress import bar
from ._setup import Layer, Sensors, Setup, coordinates, device_id
from ._state import Animation, State

Devices: TypeAlias = int | Iterable[int] | Literal["all"]

MOST_THREADS = 1024


def _start(
    setup: Setup, threads: int | None, every: int | None = None, animate: bool = False, *, quiet: bool = False
) -> _native.Simulation:
    scenario, program = setup.scenario(), setup.program._native
    threads = 0 if threads is None else check_count("threads", threads, MOST_THREADS)
    every = None if every is None else check_count("every", every, _native.MOST_ROUNDS)
    native = _native.Simulation(program, scenario, threads, every, setup.program.name if animate else None)
    warn([] if quiet else scenario.warnings(program))
    return native


def _advance(native: _native.Simulation, steps: int, progress: bool | None) -> None:
    if steps == 1:
        native.advance(1)
        return
    with bar(steps, "rounds", progress) as shown:
        while done := native.advance(steps):
            steps -= done
            shown.update(done)


def _frame(native: _native.Simulation) -> pd.DataFrame:
    columns = native.rows()
    if columns is None:
        raise ScenarioError("no rows were kept; start the simulation with record=True")
    return pd.DataFrame(dict(columns), copy=False)


def _animation(native: _native.Simulation) -> Animation:
    pages = native.animation()
    if pages is None:
        raise ScenarioError("no animation was kept; start the simulation with animate=True")
    return Animation(*pages)


class Run(State):
    """A simulation that has ended. It keeps only the last round, and repeats itself for the earlier ones."""

    def __init__(self, setup: Setup, threads: int | None, progress: bool | None) -> None:
        super().__init__(_start(setup, threads))
        self._setup, self._threads, self._progress = setup, threads, progress
        _advance(self._native, self._native.length(), progress)

    def to_pandas(self, every: int = 1) -> pd.DataFrame:
        """The columns of `aggctl sim --csv`: a row for each device in `every` nth round."""
        return _frame(self._again(every, animate=False))

    def animation(self) -> Animation:
        return _animation(self._again(None, animate=True))

    def _again(self, every: int | None, animate: bool) -> _native.Simulation:
        native = _start(self._setup, self._threads, every, animate, quiet=True)
        _advance(native, native.length(), self._progress)
        return native


def simulate(
    program: Program | FilePath,
    *,
    scenario: FilePath | None = None,
    set: Sensors | None = None,
    include: Include = (),
    threads: int | None = None,
    progress: bool | None = None,
    **keys: Any,
) -> Run:
    """Runs `program` to the end of a scenario. A failed round is a warning.

    `keys` are any keys of a scenario file, such as `grid=(10, 10)` or `rounds=50`, and override those of the
    file `scenario`. `set` has sensors for each id, or for "all". `threads` defaults to one for each core.
    """
    run = Run(Setup.of(program, scenario, include, {**keys, "set": set}), threads, progress)
    if failure := run.stats.first_failure:
        warn([f"{run.stats.failed_rounds} rounds failed; the first was {failure}"])
    return run


class Simulation(State):
    """A simulation that the caller steps, and changes between steps. The arguments are those of `simulate`.

    It has no end unless `rounds` or `order` gives it one. `record` keeps the rows for `to_pandas`, of every
    round or of each nth; `animate` keeps the frames for `animation`.
    """

    def __init__(
        self,
        program: Program | FilePath,
        *,
        scenario: FilePath | None = None,
        set: Sensors | None = None,
        include: Include = (),
        threads: int | None = None,
        record: bool | int = False,
        animate: bool = False,
        **keys: Any,
    ) -> None:
        setup = Setup.of(program, scenario, include, {**keys, "set": set})
        endless = Layer("default", f"rounds = {_native.MOST_ROUNDS}")
        setup = replace(setup, layers=(endless, *setup.layers))
        super().__init__(_start(setup, threads, int(record) or None, animate))
        self._has_warned = False

    @property
    def remaining(self) -> int:
        """The steps until the scenario ends."""
        return self._native.length() - self.round

    def step(self, rounds: int = 1, *, progress: bool | None = None) -> None:
        """Runs so many steps. The first round that fails is a warning."""
        if check_count("rounds", rounds, _native.MOST_ROUNDS, least=0) > self.remaining:
            raise ScenarioError(f"the scenario ends after round {self._native.length()}")
        _advance(self._native, rounds, progress)
        if not self._has_warned and (failure := self.stats.first_failure):
            self._has_warned = True
            warn([f"a round failed: {failure}"])

    def set(self, devices: Devices, /, **sensors: Any) -> None:
        """Sets sensors for the rounds to come. None leaves one without a value."""
        ids = self._ids(devices)
        for name, value in sensors.items():
            self._native.set_sensors(name, [(device, value) for device in ids])

    def feed(self, /, **sensors: Iterable[Any]) -> None:
        """Sets sensors from a value for each device, in ascending id."""
        ids = self._ids("all")
        for name, column in sensors.items():
            values = column.tolist() if isinstance(column, np.ndarray) else list(column)
            if len(values) != len(ids):
                raise ScenarioError(f"`{name}` has {len(values)} values for {len(ids)} devices")
            self._native.set_sensors(name, list(zip(ids, values, strict=True)))

    def move(self, devices: Devices, positions: ArrayLike) -> None:
        """Puts a device at a position, or each of several at its own, and finds the links again."""
        ids, rows = self._ids(devices), coordinates(np.atleast_2d(positions))
        if len(rows) != len(ids):
            raise ScenarioError(f"there are {len(rows)} positions for {len(ids)} devices")
        self._native.set_positions(ids, rows)

    @property
    def positions(self) -> NDArray[np.float64]:
        """A copy, as in `State`. Assigning a whole array moves every device."""
        return super().positions

    @positions.setter
    def positions(self, positions: ArrayLike) -> None:
        self.move("all", positions)

    def switch(self, devices: Devices, *, up: bool) -> None:
        """Pulls the plug, so that the program's state is lost, or starts afresh."""
        self._native.set_up(self._ids(devices), up)

    def to_pandas(self) -> pd.DataFrame:
        """The columns of `aggctl sim --csv`, so far."""
        return _frame(self._native)

    def animation(self) -> Animation:
        """The rounds so far."""
        return _animation(self._native)

    def _ids(self, devices: Devices) -> list[int]:
        if isinstance(devices, str):
            return list(self.ids.tolist()) if devices == "all" else [device_id(devices)]
        return [device_id(device) for device in (devices if isinstance(devices, Iterable) else [devices])]
