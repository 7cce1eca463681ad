"""Dataframes in place of files."""

import tomllib

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import modelpoint

KINDS = {
    "pandas": (lambda frame: frame, pd.DataFrame),
    "indexed": (lambda frame: frame.set_index("policy_id"), pd.DataFrame),
    "categories": (lambda frame: frame.astype({"sex": "category", "policy_term": "Int16"}), pd.DataFrame),
    "polars": (pl.from_pandas, pl.DataFrame),
    "lazy": (lambda frame: pl.from_pandas(frame).lazy(), pl.DataFrame),
    "pyarrow": (pa.Table.from_pandas, pa.Table),
}


def read(file):
    return pd.read_csv(file, engine="pyarrow")


@pytest.fixture
def policies(term):
    return read(term.with_name("policies.csv"))


@pytest.mark.parametrize("kind", KINDS)
def test_a_frame_gives_the_files_points_in_its_own_kind(term, compressed, policies, kind):
    convert, expected = KINDS[kind]
    result = modelpoint.compress(term, portfolio=convert(policies))
    assert all(isinstance(table, expected) for table in (result.model_points, result.membership, result.validation))
    for name, column in [("model_points", "weight"), ("membership", "model_point"), ("validation", "estimate")]:
        assert np.asarray(result.table(name)[column]).tolist() == read(compressed / f"{name}.csv")[column].tolist()


def test_assumptions_may_be_frames_and_the_saved_folder_needs_no_other(command, term, compressed, policies, tmp_path):
    run = tomllib.loads(term.read_text())
    run["portfolio"]["path"] = policies
    run["products"]["term"]["mortality"] = {
        sex: read(term.with_name(f"mortality_{sex}.csv")) for sex in ("male", "female")
    }
    saved = modelpoint.compress(run).save(tmp_path / "out").rename(tmp_path / "archive")
    assert (saved / "validation.csv").read_bytes() == (compressed / "validation.csv").read_bytes()
    command("verify", saved, "--full")

    policies.iloc[1:].to_parquet(saved / "inputs/portfolio.parquet")
    with pytest.raises(modelpoint.RunError, match="portfolio.parquet"):
        modelpoint.verify(saved)


def test_saving_again_replaces_the_earlier_run(command, term, policies, tmp_path):
    for rows in (3000, 1000):
        modelpoint.compress(term, portfolio=policies.head(rows)).save(tmp_path)
    command("verify", tmp_path, "--full")
    assert len(pd.read_parquet(tmp_path / "membership.parquet")) == 1000


def test_results_may_be_frames(term, policies):
    values = modelpoint.value(term, per_policy=True).table("present_values")
    sets = {name: rows.drop(columns="scenario") for name, rows in values.groupby("scenario")}
    run = {"portfolio": {"id": "policy_id"}, "compress": {"points": 200}}
    result = modelpoint.compress(run, portfolio=policies, results={"base": sets.pop("base")}, held_out=sets)
    points = result.model_points.set_index("policy_id")["weight"]
    claims = sets["mort15"].set_index("policy_id")["pv_claims"]
    row = result.validation.query("scenario == 'mort15' and metric == 'pv_claims'").iloc[0]
    assert row["use"] == "validate"
    assert row["estimate"] == pytest.approx((claims * points).sum(), rel=1e-12)
    assert row["estimate"] == pytest.approx(claims.sum(), rel=1e-3)


def test_ids_that_look_like_numbers_stay_text(term, policies):
    policies["policy_id"] = [f"{number:06}" for number in policies["policy_id"]]
    result = modelpoint.compress(term, portfolio=policies)
    assert result.membership["policy_id"].tolist() == policies["policy_id"].tolist()
    assert result.model_points["policy_id"].isin(policies["policy_id"]).all()


@pytest.mark.parametrize("cell", [np.nan, np.inf, -5.0])
def test_a_bad_cell_is_named_by_row_and_column(term, policies, cell):
    policies["sum_assured"] = policies["sum_assured"].astype(float).mask(policies.index == 41, cell)
    with pytest.raises(modelpoint.InputError, match=r"portfolio.*\b42\b.*sum_assured"):
        modelpoint.value(term, portfolio=policies)


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (lambda frame: frame.head(0), "portfolio"),
        (lambda frame: frame.assign(sex=[1, "M"] * 1500), "sex"),
        (lambda frame: pd.concat([frame, frame["premium"]], axis=1), "premium"),
        (lambda frame: frame.drop(columns="duration_mth"), "duration_mth"),
    ],
)
def test_an_unfit_frame_is_an_input_error(term, policies, spoil, expected):
    with pytest.raises(modelpoint.InputError, match=expected):
        modelpoint.value(term, portfolio=spoil(policies))
