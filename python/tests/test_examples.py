"""The examples, and the Python of the README."""

import re
import runpy
from pathlib import Path

import nbclient
import nbformat
import pandas as pd
import pytest

import modelpoint

ROOT = Path(__file__).parents[2]


def test_the_notebook_beats_the_published_errors_tenfold():
    notebook = nbformat.read(ROOT / "examples/python/lifelib_cluster.ipynb", as_version=4)
    notebook.cells.append(
        nbformat.v4.new_code_cell("print((errors['modelpoint'] / errors['lifelib']).abs().max(skipna=False))")
    )
    nbclient.execute(notebook)
    assert any("<iframe" in output.get("data", {}).get("text/html", "") for output in notebook.cells[1].outputs)
    assert float(notebook.cells[-1].outputs[0]["text"]) < 0.1


def test_lifelibs_model_as_the_engine_agrees_with_the_written_points():
    example = runpy.run_path(str(ROOT / "examples/python/lifelib_model.py"))
    policies = pd.read_excel(example["FOLDER"] / "model_point_table.xlsx", index_col=0).head(1000)
    run = {
        "portfolio": {"id": "policy_id"},
        "stresses": [{"name": "lapse50", "lapse": 1.5}],
        "compress": {"points": 100},
    }
    result = modelpoint.compress(run, portfolio=policies, model=example["basic_term"])
    # The points carry their weights in lifelib's own policy_count.
    again = example["basic_term"](result.model_points.set_index("policy_id"), modelpoint.Stress(lapse=1.5)).sum()
    rows = result.validation.set_index(["scenario", "metric"])
    assert rows.loc[("lapse50", "PV Claims"), "actual"] < 0.95 * rows.loc[("base", "PV Claims"), "actual"]
    assert again["PV Claims"] == pytest.approx(rows.loc[("lapse50", "PV Claims"), "estimate"], rel=1e-9)
    assert again["PV Claims"] == pytest.approx(rows.loc[("lapse50", "PV Claims"), "actual"], rel=1e-4)


def test_the_readme(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command("init", "example")
    Path("readme.py").write_text(re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1])
    runpy.run_path("readme.py")
    command("verify", "out", "--full")
