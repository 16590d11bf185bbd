import itertools
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import pandas as pd
import pytest
from conftest import GRADIENT, PATIENCE, SOURCE, aggctl, interrupted, wait_for
from distributed import Client, LocalCluster

import aggd

LOSSY = {"random": 20, "rounds": 30, "schedule": "async", "set": SOURCE, "vary": {"loss": [0, 0.5]}}


def test_a_sweep_gives_the_figures_of_aggctl_on_any_number_of_threads():
    flags = "--random 20 --rounds 30 --with schedule=async --set 0:source=true"
    flags += " --sweep loss=0,0.5 --seed 4 --seeds 3"
    runs = json.loads(aggctl("sim", GRADIENT, "--json", *flags.split()))["runs"]
    frame = aggd.sweep(GRADIENT, seed=4, seeds=3, **LOSSY)
    for row, run in zip(frame.itertuples(), runs, strict=True):
        assert (row.loss, row.seed, row.settled_at) == (
            run["parameters"]["loss"],
            run["seed"],
            run["stats"]["settled_at"],
        )
        for figure in ("min", "mean", "max", "finite"):
            assert getattr(row, f"value_{figure}") == pytest.approx(run["last_round"]["value"][figure])
    assert frame.equals(aggd.sweep(GRADIENT, seeds=[4, 5, 6], threads=1, **LOSSY))


def test_a_measure_sees_each_nth_round_of_each_combination():
    program = aggd.Program.from_text('rep (0) { (n) => n + sense("gain", 0) }')
    vary = {"sensors.gain": range(1, 3), "grid": [(1, 1), (2, 1)]}
    frame = aggd.sweep(program, vary=vary, rounds=5, every=3, measure=lambda it: {"total": it.values.sum()})
    assert list(frame) == ["sensors.gain", "grid", "seed", "round", "settled_at", "total", "error"]
    assert (frame["round"].tolist(), frame.total.tolist()) == ([3, 5] * 4, [3, 5, 6, 10, 6, 10, 12, 20])


def test_the_default_measure_takes_records_and_tuples_apart():
    program = aggd.Program.from_text(
        '{name: "x", at: output("value", [self(), 1 / self()]), odd: self() % 2 == 1}'
    )
    [row] = aggd.sweep(program, line=5, node=[{"id": 4, "up": False}]).to_dict("records")
    assert (row["value.at.0_max"], row["value.odd_mean"], row["output value.1_finite"]) == (3, 0.5, 3)


def test_a_failed_round_is_in_its_row_and_a_failed_measure_names_its_run():
    with pytest.warns(aggd.AggdWarning, match="1 of 2 runs"):
        frame = aggd.sweep(GRADIENT, vary={"sensors.source": [True, "yes"]})
    assert frame.error.notna().tolist() == [False, True]
    with pytest.raises(ZeroDivisionError, match=r"in the run with .'line': 2, 'seed': 0"):
        aggd.sweep(GRADIENT, vary={"line": [1, 2]}, measure=lambda it: {"x": 1 / (len(it.ids) - 2)})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"vary": {"los": [0]}}, "did you mean `loss`"),
        ({"vary": {"loss": 0.3}}, "needs a list"),
        ({"vary": {"loss": []}}, "no values"),
        ({"vary": {"seed": [1]}}, "`seeds`"),
        ({"vary": {"line": itertools.count(1)}}, "at most 100000 runs"),
        ({"seeds": 0}, "`seeds`"),
        ({"seeds": [-1]}, "seed"),
    ],
)
def test_a_mistake_is_named(arguments, words):
    with pytest.raises(aggd.ScenarioError, match=words):
        aggd.sweep(GRADIENT, **arguments)


def test_a_sweep_shows_progress_and_stops_its_runs_on_ctrl_c(monkeypatch):
    monkeypatch.setenv("TQDM_MININTERVAL", "0")
    vary = {"rounds": [1, 10**8, 10**8]}
    code = f"aggd.sweep({str(GRADIENT)!r}, grid=(50, 50), vary={vary}, progress=True)"
    assert interrupted(code, "runs") == "KeyboardInterrupt"


@pytest.fixture
def cluster(tmp_path):
    """A scheduler on loopback, and two worker processes in a directory that has none of the test's files."""
    (tmp_path / "far").mkdir()
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        scheduler = stack.enter_context(LocalCluster(n_workers=0, **options))
        flags = "--no-nanny --nthreads 1 --host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            scheduler.scheduler_address,
            *flags.split(),
        ]
        for _ in range(2):
            stack.callback(stack.enter_context(subprocess.Popen(command, cwd=tmp_path / "far")).kill)
        client = stack.enter_context(Client(scheduler))
        client.wait_for_workers(2, timeout=PATIENCE)
        yield client


def test_a_cluster_gives_the_same_results_though_a_worker_is_killed_midway(cluster, tmp_path):
    Path("p.fc").write_text('import spreading\nimport noise\ndistanceTo(sense("source", false)) + noise()')
    Path("noise.fc").write_text("def noise() { random() }")
    Path("rooms.csv").write_text("x,y\n" + "".join(f"{x},0\n" for x in range(10)))
    arguments = {"seeds": 6, "positions": "rooms.csv", "radius": 1, **LOSSY, "random": None}
    here = aggd.sweep("p.fc", measure=lambda it: {"sum": it.values.sum()}, **arguments)
    assert here["sum"].nunique() == 6

    victim = tmp_path / "victim"

    def measure(state):
        # The first worker to reach its third run hangs in it.
        os.environ["RUNS"] = os.environ.get("RUNS", "") + "."
        if os.environ["RUNS"] == "...":
            with suppress(FileExistsError):
                victim.symlink_to(str(os.getpid()))
                time.sleep(PATIENCE)
        return {"sum": state.values.sum()}

    def kill():
        wait_for("a third run", victim.is_symlink)
        os.kill(int(victim.readlink().name), signal.SIGKILL)

    with ThreadPoolExecutor() as pool:
        killed = pool.submit(kill)
        there = aggd.sweep("p.fc", measure=measure, client=cluster, **arguments)
        killed.result()
    assert len(cluster.nthreads()) == 1
    pd.testing.assert_frame_equal(there, here, check_exact=True)

    assert aggd.sweep("p.fc", client=cluster, **arguments).equals(aggd.sweep("p.fc", **arguments))
    with pytest.raises(aggd.ScenarioError, match="no device 5"):
        aggd.sweep(GRADIENT, client=cluster, set={5: {"source": True}})
