import numpy as np
import pytest
from conftest import GRADIENT, SOURCE

import aggd
from aggd import Program, Simulation


def test_a_gradient_follows_sensors_moves_and_deaths():
    sim = Simulation(GRADIENT, line=4)
    sim.set(0, source=True)
    sim.step()
    assert sim.values.tolist() == [0, np.inf, np.inf, np.inf]
    sim.step(200)
    assert sim.values.tolist() == [0, 1, 2, 3]

    sim.move(3, (0, 0.5))
    assert sorted(sim.links.tolist()) == [[0, 1], [0, 3], [1, 2], [1, 3]]
    sim.positions *= 0.5
    sim.switch([1], up=False)
    sim.step(10)
    np.testing.assert_array_equal(sim.values, [0, np.nan, 1, 0.25])
    assert (sim.up.tolist(), sim.round) == ([True, False, True, True], 211)


def test_sensors_take_python_and_numpy_values():
    sim = Simulation(Program.from_text('output("air", sense("air", {t: 0, at: []}))'), line=2)
    sim.set("all", air={"t": np.int8(3), "at": np.arange(2)})
    sim.set(np.int64(1), air=None)
    sim.step()
    assert sim.outputs["air"].tolist() == [{"t": 3, "at": [0, 1]}, {"t": 0, "at": []}]

    sim = Simulation(Program.from_text('sense("wind", [0, 0]) * 2'), line=3)
    sim.feed(wind=sim.positions)
    sim.step()
    assert np.array_equal(sim.values, sim.positions * 2)


def test_stepping_gives_what_a_whole_run_gives():
    world = {"random": 30, "schedule": "async", "loss": 0.2, "rounds": 12, "set": SOURCE}
    sim = Simulation(GRADIENT, record=True, animate=True, threads=1, **world)
    while sim.remaining:
        sim.step()
    run = aggd.simulate(GRADIENT, **world)
    assert sim.to_pandas().equals(run.to_pandas())
    assert sim.animation().html == run.animation().html
    with pytest.raises(aggd.ScenarioError, match="ends after round 12"):
        sim.step()


def test_a_mistake_is_named_and_harms_nothing():
    sim, endless = Simulation(GRADIENT, line=2, set=SOURCE), []
    endless.append(endless)
    for mistake, words in [
        (lambda: sim.set(2, source=True), "no device 2"),
        (lambda: sim.set(-1, source=True), "whole number"),
        (lambda: sim.set("hall", source=True), "whole number"),
        (lambda: sim.set(0, source=endless), "may nest"),
        (lambda: sim.feed(source=[True]), "1 values for 2 devices"),
        (lambda: sim.move(0, (np.nan, 0)), "position"),
        (lambda: sim.move([0, 1], (1, 1)), "1 positions for 2 devices"),
        (lambda: sim.step(1.5), "whole number"),
        (sim.to_pandas, "record=True"),
        (sim.animation, "animate=True"),
    ]:
        with pytest.raises(ValueError, match=words):
            mistake()
    sim.step(2)
    assert sim.values.tolist() == [0, 1]


def test_only_the_first_failed_round_is_a_warning():
    sim = Simulation(GRADIENT)
    sim.set(0, source="yes")
    with pytest.warns(aggd.AggdWarning, match="round 1 of device 0"):
        sim.step()
    sim.step()
    assert sim.stats.failed_rounds == 2
