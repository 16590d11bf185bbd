import json
import multiprocessing
import pickle
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import EXAMPLES, GRADIENT, SOURCE, aggctl, interrupted

import aggd
from aggd import Program


def test_a_gradient_on_a_grid_is_the_distance():
    run = aggd.simulate(GRADIENT, grid=(4, 3), radius=1, rounds=20, set=SOURCE)
    assert run.values.dtype == np.float64
    assert run.values.tolist() == run.positions.sum(axis=1).tolist()
    assert (run.round, run.stats.settled_at, run.stats.device_rounds) == (20, 6, 240)
    assert run.links.shape == (17, 2)


@pytest.mark.parametrize(
    ("language", "text"),
    [("fc", "sumHood(nbr{1})"), ("pt", "foldSum(0, nbr(1))"), ("proto", "(- (sum-hood (nbr 1)) 1)")],
)
def test_a_program_comes_from_text(language, text):
    assert aggd.simulate(Program.from_text(text, language), line=3).values.tolist() == [1, 2, 1]


def test_c3l_gives_what_aggctl_gives():
    program, scenario = EXAMPLES / "election.c3l", EXAMPLES / "election.toml"
    wanted = json.loads(aggctl("sim", program, "--scenario", scenario, "--json"))
    run = aggd.simulate(program, scenario=scenario)
    assert run.values.tolist() == [node["value"] for node in wanted["nodes"]]
    assert run.stats.events_delivered == wanted["stats"]["events_delivered"] > 0


def test_the_frame_is_the_csv_of_aggctl():
    Path("p.fc").write_text(
        'let _ = [output("x", random()), output("odd", self() % 2 == 1)];' + GRADIENT.read_text()
    )
    flags = (
        "--random 12 --rounds 9 --seed 5 --with schedule=async --with loss=0.3 --set 0:source=true --every 2"
    )
    aggctl("sim", "p.fc", "--csv", "rows.csv", *flags.split())
    run = aggd.simulate("p.fc", random=12, rounds=9, seed=5, schedule="async", loss=0.3, set=SOURCE)
    Path("p.fc").unlink()
    wanted, frame = (
        pd.read_csv("rows.csv", dtype={"name": str}),
        run.to_pandas(every=2),
    )
    assert list(frame) == list(wanted) and len(frame) == 48 and frame.error.isna().all()
    frame, wanted = (it.drop(columns="error") for it in (frame, wanted))
    pd.testing.assert_frame_equal(frame, wanted, check_dtype=False, rtol=1e-12)
    assert (frame.id.dtype, frame.value.dtype, frame.odd.dtype) == (np.int64, np.float64, np.bool_)


@pytest.mark.parametrize(
    ("text", "dtype", "wanted"),
    [
        ("self() > 0", np.bool_, [False, True]),
        ("[self(), 1 / 0]", np.float64, [[0, np.inf], [1, np.inf]]),
        ("range(0, self())", object, [[], [0]]),
        ('{name: "é🔥", at: [self(), true]}', object, [{"at": [id, True], "name": "é🔥"} for id in (0, 1)]),
    ],
)
def test_values_come_in_the_plainest_array(text, dtype, wanted):
    values = aggd.simulate(Program.from_text(text), line=2).values
    assert (values.dtype, values.tolist()) == (dtype, wanted)


def test_a_compile_error_shows_its_line_and_survives_pickling():
    Path("p.fc").write_text("let speed = 1;\n1 + sped")
    with pytest.raises(aggd.CompileError, match=r"(?s)p\.fc:2:5.*1 \+ sped.*`speed`") as caught:
        aggd.simulate("p.fc")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), copy.diagnostics[0]["line"]) == (str(caught.value), 2)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"program": "absent.fc"}, FileNotFoundError, "absent.fc"),
        ({"program": "1 + 2"}, aggd.Error, "from_text"),
        ({"scenario": "absent.toml"}, FileNotFoundError, "absent.toml"),
        ({"positions": "absent.csv"}, FileNotFoundError, "absent.csv"),
        ({"gird": (2, 2)}, aggd.ScenarioError, "did you mean `grid`"),
        ({"loss": 2}, aggd.ScenarioError, "loss = 2"),
        ({"rounds": -1}, aggd.ScenarioError, "rounds = -1"),
        ({"line": 10**30}, aggd.ScenarioError, "line"),
        ({"line": object()}, aggd.ScenarioError, "`line` cannot hold"),
        ({"positions": [1, 2]}, aggd.ScenarioError, "rows of 2 or 3"),
        ({"line": 2, "set": {7: {"source": True}}}, aggd.ScenarioError, "no device 7"),
        ({"set": {"source": True}}, aggd.ScenarioError, "for each id"),
        ({"set": {0: {"source": {1, 2}}}}, TypeError, "cannot be a"),
        ({"threads": 0}, aggd.ScenarioError, "`threads`"),
    ],
)
def test_a_mistake_is_named(arguments, error, words):
    with pytest.raises(error, match=words):
        aggd.simulate(**{"program": GRADIENT, **arguments})


def test_slips_and_failed_rounds_are_warnings_at_the_callers_line():
    for program, arguments, words in [
        (GRADIENT, {"set": {0: {"sorce": True}}}, "did you mean `source`"),
        (GRADIENT, {"loss": 0.5}, "loss"),
        (GRADIENT, {"set": {0: {"source": 3}}}, r"(?s)100 rounds failed.*gradient\.fc:2"),
    ]:
        with pytest.warns(aggd.AggdWarning, match=words) as caught:
            run = aggd.simulate(program, **arguments)
        assert caught[0].filename == __file__
    assert list(run.errors) == [0] and np.isnan(run.values[0])


def test_a_scenario_file_names_its_program_and_its_table():
    Path("site").mkdir()
    Path("site/p.fc").write_text('sense("t", 0) + sense("more", 0)')
    Path("site/s.toml").write_text('program = "p.fc"\npositions = "rooms.csv"\nrounds = 7')
    Path("site/rooms.csv").write_bytes(
        "id;name;x;y;t\r\n5;Küche;0;0;1,5\r\n2;Hall;1;0;2\r\n".encode("cp1252")
    )
    run = aggd.simulate(Path("site/s.toml"), rounds=np.int64(2), sensors={"more": np.float32(10)})
    assert (run.ids.tolist(), run.names, run.values.tolist()) == ([2, 5], ["Hall", "Küche"], [12, 11.5])
    assert (run.round, run.links.tolist()) == (2, [[2, 5]])


def test_positions_come_from_an_array_or_a_frame():
    points = np.random.default_rng(1).random((5, 3))
    assert np.array_equal(aggd.simulate(GRADIENT, positions=points, radius=1).positions, points)
    frame = pd.DataFrame({"x": [0, 0.5], "y": [0, 0], "source": [False, True]})
    assert aggd.simulate(GRADIENT, positions=frame, radius=1).values.tolist() == [0.5, 0]


def test_an_animation_is_a_page_and_shows_inline():
    animation = aggd.simulate(GRADIENT, line=3, rounds=5, set=SOURCE).animation()
    animation.save("run.html")
    assert 'type="range"' in Path("run.html").read_text()
    assert animation._repr_html_().startswith("<iframe")


def test_other_threads_run_during_one_long_call():
    sim = aggd.Simulation(GRADIENT, grid=(150, 150), threads=1)
    seen, interval = [], sys.getswitchinterval()
    worker = threading.Thread(target=lambda: [sim._native.advance(1) for _ in range(2000) if not seen])
    # Now a thread runs only when another gives up the GIL of its own accord.
    sys.setswitchinterval(1000)
    try:
        worker.start()
        seen.append(worker.is_alive())
    finally:
        sys.setswitchinterval(interval)
        worker.join()
    assert seen == [True]


def test_a_long_run_shows_progress_and_stops_on_ctrl_c():
    code = f"aggd.simulate({str(GRADIENT)!r}, grid=(50, 50), rounds=10**8, progress=True)"
    assert interrupted(code, "rounds") == "KeyboardInterrupt"


def farthest(size):
    return aggd.simulate(GRADIENT, grid=(size, size), radius=1, rounds=2 * size, set=SOURCE).values.max()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_can_simulate():
    assert farthest(5) == 8
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(farthest, [5]).get(120) == 8
