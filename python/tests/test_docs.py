import re
import shutil

import nbformat
from conftest import CHECKOUT, GRADIENT
from nbclient import NotebookClient

NOTEBOOK = CHECKOUT / "python/examples/healing.ipynb"


def test_the_notebook_goes_from_a_program_to_a_figure():
    notebook = NotebookClient(
        nbformat.read(NOTEBOOK, as_version=4), timeout=600, startup_timeout=300
    ).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output.get("data", {}) for output in outputs]
    assert any(data.get("text/html", "").startswith("<iframe") for data in shown)
    assert any("image/png" in data for data in shown)
    assert not any("AggdWarning" in output.get("text", "") for output in outputs)


def test_the_manuals_examples_run():
    shutil.copy(GRADIENT, ".")
    manual = (CHECKOUT / "docs/python.md").read_text().split("## On a cluster")[0]
    examples, names = re.findall(r"```python\n(.*?)```", manual, re.S), {}
    for example in examples:
        exec(example, names)
    assert len(examples) >= 4 and len(names["runs"]) == 40
