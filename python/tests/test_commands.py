"""The functions give what the command line gives."""

import json
import tomllib

import pandas as pd
import pytest

import modelpoint


def exact(file):
    return pd.read_csv(file, engine="pyarrow")


def assert_same_tables(ours, theirs):
    names = sorted(file.name for file in theirs.glob("*.csv"))
    assert names and names == sorted(file.name for file in ours.glob("*.csv"))
    for name in names:
        assert (ours / name).read_bytes() == (theirs / name).read_bytes(), name


def test_compress_writes_the_commands_bytes(term, compressed, tmp_path):
    result = modelpoint.compress(term)
    assert_same_tables(result.save(tmp_path), compressed)
    assert result.verdict == json.loads((compressed / "run.json").read_text())["results"]["verdict"]
    assert result.within_tolerance


@pytest.mark.parametrize("name", ["model_points", "membership", "validation"])
def test_a_table_has_every_bit_of_its_file(term, compressed, name):
    table = getattr(modelpoint.compress(term), name)
    pd.testing.assert_frame_equal(table, exact(compressed / f"{name}.csv"), check_exact=True, check_dtype=False)


def test_a_dict_has_the_keys_of_a_run_file(term, compressed, tmp_path, monkeypatch):
    monkeypatch.chdir(term.parent)
    assert_same_tables(modelpoint.compress(tomllib.loads(term.read_text())).save(tmp_path), compressed)


def test_value_with_every_option(command, term, tmp_path):
    flags = ["--per-policy", "--by", "sex", "--set", "economy.rate=0.01"]
    command("value", term, "--out", tmp_path / "theirs", *flags)
    result = modelpoint.value(term, per_policy=True, by="sex", set={"economy.rate": 0.01})
    assert_same_tables(result.save(tmp_path / "ours"), tmp_path / "theirs")
    assert result.totals["value"].tolist() == exact(tmp_path / "theirs/totals.csv")["value"].tolist()
    assert not hasattr(result, "verdict")


def test_validate_takes_points_as_a_frame(command, term, compressed, tmp_path):
    points = compressed / "model_points.csv"
    command("validate", term, "--points", points, "--out", tmp_path / "theirs")
    saved = modelpoint.validate(term, exact(points)).save(tmp_path / "ours")
    assert_same_tables(saved, tmp_path / "theirs")
    command("verify", saved, "--full")


def test_scenarios_keeps_the_commands_paths(command, example, tmp_path):
    run_file = example("unit_linked", 300)
    command("scenarios", run_file, "--keep", 30, "--out", tmp_path / "theirs", "--set", "compress.tolerance=0.01")
    result = modelpoint.scenarios(run_file, keep=30, set={"compress.tolerance": 0.01})
    assert_same_tables(result.save(tmp_path / "ours"), tmp_path / "theirs")
    assert result.table("scenarios")["weight"].tolist() == exact(tmp_path / "theirs/scenarios.csv")["weight"].tolist()


def test_check_and_explain_say_the_same(command, term):
    assert modelpoint.check(term).strip() == command("check", term).stdout.strip()
    explained = modelpoint.explain(term, 7, scenario="mort15")
    assert explained.text.strip() == command("explain", term, "--policy", 7, "--scenario", "mort15").stdout.strip()
    assert len(explained.periods) > 1


def test_a_missed_tolerance_still_gives_a_result(term):
    result = modelpoint.compress(term, set={"compress.points": 5, "compress.tolerance": 1e-9})
    assert not result.within_tolerance
    assert len(result.model_points) == 5


def test_an_error_has_the_commands_text(command, term, tmp_path):
    said = command("value", term, "--out", tmp_path, "--set", "economy.rat=1", status=2).stderr
    with pytest.raises(modelpoint.InputError, match="rat") as raised:
        modelpoint.value(term, set={"economy.rat": 1})
    assert str(raised.value) in said


def test_a_misspelt_option_is_refused(term):
    with pytest.raises(TypeError, match="protfolio"):
        modelpoint.compress(term, protfolio=None)


def test_a_warning_points_at_the_caller_and_strict_makes_it_an_error(term):
    slip = {"products.term.initial_commission": 80}
    with pytest.warns(modelpoint.InputWarning, match="initial_commission") as caught:
        modelpoint.value(term, set=slip)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.raises(modelpoint.InputError, match="initial_commission"):
        modelpoint.value(term, set=slip, strict=True)


def test_validate_knows_the_fit_of_a_result_of_compress(term, tmp_path):
    fitted = [{"name": "seen", "use": "calibrate", "lapse": 1.5}]
    points = modelpoint.compress(term, set={"stresses": fitted})
    result = modelpoint.validate(term, points, set={"compress.materiality": 1000})
    labels = dict(zip(result.validation["scenario"], result.validation["use"], strict=True))
    assert labels == {"base": "calibrate", "lapse50": "calibrate", "mort15": "validate"}
    assert result.verdict["materiality"] == 1000
    del points
    assert "The verdict and the counts hold" in modelpoint.verify(result.save(tmp_path / "saved"))
    with pytest.raises(modelpoint.InputError, match="no model points"):
        modelpoint.validate(term, modelpoint.value(term))
