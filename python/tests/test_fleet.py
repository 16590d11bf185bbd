import re
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest
from conftest import BINARIES, GRADIENT, PATIENCE, aggctl, wait_for

import aggd


def start(stack, name, peers):
    [token] = re.findall(r"^token = .*", Path("node.toml").read_text(), re.M)
    Path(name).mkdir()
    config, log = Path(name, "node.toml"), Path(name, "log")
    config.write_text(f"""name = "{name}"
        fleet.{token}
        network = {{ listen = "127.0.0.1:0", mdns = false, peers = {peers} }}
        rounds.period = "50ms"
        sensors.temperature = 20""")
    errors = stack.enter_context(log.open("w"))
    daemon = stack.enter_context(subprocess.Popen([BINARIES / "aggd", "--config", config], stderr=errors))
    stack.callback(daemon.kill)
    return wait_for("aggd to listen", lambda: re.search(r"listening on (\S+)\n", log.read_text()))[1]


@pytest.fixture
def node():
    """The address of one of two daemons on loopback."""
    aggctl("init")
    with ExitStack() as stack:
        hall = start(stack, "hall", [])
        start(stack, "Küche", [hall])
        wait_for("both nodes", lambda: "Küche" in aggctl("nodes", "--node", hall, "--timeout", "60s"))
        yield hall


def test_a_fleet_is_deployed_to_set_and_queried(node, monkeypatch):
    monkeypatch.setenv("AGGCTL_NODE", node)
    with aggd.Fleet(timeout=60) as fleet:
        rollout = fleet.deploy(GRADIENT, wait=PATIENCE)
        assert rollout.is_complete and (rollout.version, sorted(rollout.done)) == (1, ["Küche", "hall"])
        fleet.set("hall", source=True)
        wait_for("the gradient", lambda: fleet.query("gradient").value.to_dict() == {"hall": 0, "Küche": 1})

        with pytest.warns(aggd.AggdWarning, match="did you mean `temperature`"):
            fleet.deploy(
                aggd.Program.from_text('output("id", sense("temperatur", 7))'), "slip", wait=PATIENCE
            )
        assert fleet.query("slip")["output id"].tolist() == [7, 7]
        with pytest.warns(aggd.AggdWarning, match="hall: "):
            rollout = fleet.deploy(aggd.Program.from_text('sense("source", 0)'), "slip", wait=PATIENCE)
        assert (rollout.is_complete, list(rollout.problems)) == (False, ["hall"])
        assert fleet.undeploy("slip", wait=PATIENCE).is_complete

        with pytest.raises(aggd.FleetError, match="did you mean `gradient`"):
            fleet.query("gradien")
        with pytest.raises(aggd.FleetError, match="attic"):
            fleet.set("attic", source=True)
    with pytest.raises(aggd.FleetError, match="closed"):
        fleet.query("gradient")
    with pytest.raises(aggd.FleetError, match="no operator key in nowhere"):
        aggd.Fleet(node=node, directory="nowhere")
