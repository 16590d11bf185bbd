"""Compares the CPU time of `aggd.sweep` with that of `aggctl sim`.

    python bench/sweep.py target/release/aggctl

Both must be optimized builds. Starting Python and the cluster is not counted.
"""

import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from distributed import Client, LocalCluster

import aggd

PROGRAM = Path(__file__).parents[1] / "examples/gradient.fc"
SEEDS, REPEATS = 2, 3
WORLDS: dict[str, dict[str, Any]] = {
    "lockstep": {"random": 10_000, "rounds": 900},
    "async": {"random": 1000, "rounds": 1000, "schedule": "async", "loss": 0.3},
}


def spent(clock: Callable[[], float], work: Callable[[], object]) -> float:
    start = clock()
    work()
    return (clock() - start) / SEEDS


def compare(aggctl: str, client: Client, world: dict[str, Any]) -> dict[str, list[float]]:
    flags = [f"--with={key}={value}" for key, value in world.items()]
    command = [aggctl, "sim", str(PROGRAM), "--set=0:source=true", f"--seeds={SEEDS}", "--json", *flags]

    def sweep(client: Client | None) -> None:
        aggd.sweep(PROGRAM, seeds=SEEDS, set={0: {"source": True}}, client=client, progress=False, **world)

    ways: dict[str, tuple[Callable[[], float], Callable[[], object]]] = {
        "aggctl": (
            lambda: sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]),
            lambda: subprocess.run(command, check=True, capture_output=True),
        ),
        "threads": (time.process_time, lambda: sweep(None)),
        # The scheduler is in this process.
        "dask": (
            lambda: time.process_time() + sum(client.run(time.process_time).values()),
            lambda: sweep(client),
        ),
    }
    turns = [{name: spent(*way) for name, way in ways.items()} for _ in range(REPEATS)]
    return {name: [turn[name] for turn in turns] for name in ways}


def main(aggctl: str) -> None:
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster) as client:
        for title, world in WORLDS.items():
            times = compare(aggctl, client, world)
            for name, each in times.items():
                median = statistics.median(each)
                overhead = median / statistics.median(times["aggctl"]) - 1
                spread = f"{min(each):.2f} to {max(each):.2f}"
                print(f"{title} {name}: {median:.2f} s a run ({spread}), {overhead:+.0%}")


if __name__ == "__main__":
    main(sys.argv[1])
