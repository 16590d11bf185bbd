"""Many runs, on this machine's cores or on a Dask cluster."""

import math
import os
import threading
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from itertools import islice, product
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from . import _native
from ._errors import Error, ScenarioError, check_count, warn
from ._program import FilePath, Include, Program
from ._progress import bar
from ._setup import Sensors, Setup
from ._simulation import MOST_THREADS
from ._state import State
from ._summary import summary

if TYPE_CHECKING:
    from distributed import Client

Row: TypeAlias = dict[str, Any]
Measure: TypeAlias = Callable[[State], Mapping[str, Any]]
# The number of each run with its rows, as it ends.
Results: TypeAlias = Generator[tuple[int, list[Row]], None, None]

_MOST_RUNS = 100_000


class _Batch:
    """All that a worker needs. The runs are numbered, and the seed varies fastest."""

    def __init__(
        self, cases: list[tuple[Row, Setup]], seeds: list[int], measure: Measure, every: int | None
    ) -> None:
        self.cases, self.seeds, self.measure, self.every = cases, seeds, measure, every
        self.size, self.version = len(cases) * len(seeds), _native.VERSION

    def run(self, number: int, stop: threading.Event | None = None) -> list[Row]:
        if self.version != _native.VERSION:
            raise Error(f"a worker has aggd {_native.VERSION}, and the sweep is from {self.version}")
        (varied, setup), seed = self.cases[number // len(self.seeds)], self.seeds[number % len(self.seeds)]
        try:
            scenario = setup.with_keys({"seed": seed}).scenario()
            native = _native.Simulation(setup.program._native, scenario, 1, None, None)
            return [{**varied, "seed": seed, **row} for row in self._rows(native, stop)]
        except Exception as error:
            error.add_note(f"in the run with { {**varied, 'seed': seed} }")
            raise

    def _rows(self, native: _native.Simulation, stop: threading.Event | None) -> Iterable[Row]:
        state, length, done = State(native), native.length(), 0
        for goal in [*range(self.every, length, self.every), length] if self.every else [length]:
            while done < goal:
                if stop and stop.is_set():
                    return
                done += native.advance(goal - done)
            stats, measured = state.stats, self.measure(state)
            if not isinstance(measured, Mapping):
                raise TypeError(f"`measure` must give a dict of columns, not a {type(measured).__name__}")
            settled_at = math.nan if stats.settled_at is None else float(stats.settled_at)
            yield {"round": done, "settled_at": settled_at, **measured, "error": stats.first_failure}


def _on_threads(batch: _Batch, threads: int) -> Results:
    stop, pool = threading.Event(), ThreadPoolExecutor(threads)
    try:
        futures = {pool.submit(batch.run, number, stop): number for number in range(batch.size)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _same(batch: _Batch) -> _Batch:
    return batch


def _run(number: int, batch: _Batch) -> list[Row]:
    return batch.run(number)


def _on_dask(batch: _Batch, client: "Client") -> Results:
    import distributed

    # A task, unlike scattered data, is made again if the workers that have it die.
    shared = client.submit(_same, batch, pure=False)
    futures = client.map(_run, range(batch.size), batch=shared, pure=False)
    numbers = {future.key: number for number, future in enumerate(futures)}
    try:
        for future in distributed.as_completed(futures, loop=client.loop):
            yield numbers[future.key], future.result()
    finally:
        client.cancel([shared, *futures])


def _choices(name: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise ScenarioError(f"`{name}` needs a list of values, not {values!r}")
    if not (choices := list(islice(values, _MOST_RUNS + 1))):
        raise ScenarioError(f"`{name}` has no values")
    return choices


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def sweep(
    program: Program | FilePath,
    *,
    seeds: int | Sequence[int] = 1,
    vary: Mapping[str, Iterable[Any]] | None = None,
    client: "Client | None" = None,
    measure: Measure = summary,
    every: int | None = None,
    scenario: FilePath | None = None,
    set: Sensors | None = None,
    include: Include = (),
    threads: int | None = None,
    progress: bool | None = None,
    **keys: Any,
) -> pd.DataFrame:
    """Runs every seed with every combination of the values in `vary`, and gives a row for each run.

    `seeds` is a list, or a count that starts at the scenario's seed. The columns are the varied keys, `seed`,
    `round`, `settled_at`, what `measure` gives for the last round, and `error`. With `every`, each nth round
    has a row too. The runs go to the Dask `client`, or else to local `threads`, with the same results. The
    other arguments are those of `simulate`.
    """
    base = Setup.of(program, scenario, include, {**keys, "set": set})
    choices = {key: _choices(key, values) for key, values in (vary or {}).items()}
    if "seed" in choices:
        raise ScenarioError("give the seeds as `seeds`, not in `vary`")
    if not isinstance(seeds, Iterable):
        first = base.scenario().seed()
        seeds = range(first, first + check_count("seeds", seeds, _MOST_RUNS))
    seeds = _choices("seeds", seeds)
    if len(seeds) * math.prod(map(len, choices.values())) > _MOST_RUNS:
        raise ScenarioError(f"a sweep may have at most {_MOST_RUNS} runs")
    combinations = (dict(zip(choices, values, strict=True)) for values in product(*choices.values()))
    cases = [(varied, base.with_keys(varied)) for varied in combinations]
    # This also finds a wrong key before any run, and reads the tables that the workers need.
    warn(dict.fromkeys(it for _, setup in cases for it in setup.scenario().warnings(base.program._native)))

    every = None if every is None else check_count("every", every, _native.MOST_ROUNDS)
    threads = _cores() if threads is None else check_count("threads", threads, MOST_THREADS)
    batch, rows = _Batch(cases, seeds, measure, every), dict[int, list[Row]]()
    results = _on_threads(batch, threads) if client is None else _on_dask(batch, client)
    with closing(results), bar(batch.size, "runs", progress) as shown:
        for number, of_run in results:
            rows[number] = of_run
            shown.update()
    runs = [rows[number] for number in range(batch.size)]
    if failures := [run[-1]["error"] for run in runs if run[-1]["error"]]:
        warn([f"rounds failed in {len(failures)} of {len(runs)} runs; the first was {failures[0]}"])
    return pd.DataFrame([row for run in runs for row in run])
