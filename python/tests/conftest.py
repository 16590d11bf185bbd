import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]
EXAMPLES = CHECKOUT / "examples"
BINARIES = Path(os.environ.get("CARGO_TARGET_DIR", CHECKOUT / "target")) / "debug"
GRADIENT = EXAMPLES / "gradient.fc"
SOURCE = {0: {"source": True}}
PATIENCE = 120


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    """Each test has a directory of its own, and no way to the developer's fleet."""
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("AGG")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AGGCTL_FLEET", str(tmp_path / "fleet"))


def aggctl(*args):
    return subprocess.run([BINARIES / "aggctl", *args], check=True, capture_output=True, text=True).stdout


def wait_for(what, look):
    deadline = time.monotonic() + PATIENCE
    while not (seen := look()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return seen


def interrupted(code, unit):
    """Runs `code` in a new interpreter, presses Ctrl-C once its bar moves, and gives its last words."""
    log = Path("log")
    start = "import aggd, signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with (
        log.open("w") as errors,
        subprocess.Popen([sys.executable, "-c", f"{start}\n{code}"], stderr=errors) as child,
    ):
        try:
            wait_for(
                "progress", lambda: re.search(rf"\| [1-9]\d*/\d+ .* {unit}", log.read_text(errors="replace"))
            )
            child.send_signal(signal.SIGINT)
            child.wait(PATIENCE)
        finally:
            child.kill()
    return log.read_text().splitlines()[-1]
