"""A date is the day that its frame shows, in every unit and zone."""

import datetime
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import modelpoint

pytestmark = pytest.mark.filterwarnings("error::modelpoint.InputWarning")

# A day more or less changes the duration of one policy or another. They were issued in summer and in winter.
ISSUED = ["2020-06-30", "2020-07-01", "2020-07-02", "2021-01-01", "2021-01-02", "2019-01-31"]
BORN = ["1965-07-01", "1965-07-01", "1980-07-02", "1969-01-02", "1990-01-02", "1975-02-01"]
RUN = {
    "valuation_date": datetime.date(2025, 7, 1),
    "economy": {"rate": 0.02},
    "products": {
        "term": {"model": "term", "mortality": pd.DataFrame({"age": range(121), "qx": np.geomspace(1e-4, 1, 121)})}
    },
    "compress": {"points": 6, "challenge": False},
}
ZONES = [None, "UTC", "Europe/Berlin", "America/New_York", "Pacific/Auckland", "+05:30"]
LIBRARIES: dict[str, Callable[[pd.DataFrame], Any]] = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "pyarrow": pa.Table.from_pandas,
}


def policies(convert: Callable[[pd.Series], Any]) -> pd.DataFrame:
    dates = {"issue_date": convert(pd.Series(ISSUED)), "birth_date": convert(pd.Series(BORN))}
    columns = {"policy_id": range(1, 7), "sex": "F", "policy_term": 20, "sum_assured": 100_000, "premium": 30}
    return pd.DataFrame(columns | dates)


def midnights(zone: str | None, unit: str = "us") -> Callable[[pd.Series], pd.Series]:
    return lambda days: pd.to_datetime(days).dt.tz_localize(zone).dt.as_unit(unit)


def values(portfolio: Any, overrides: dict[str, Any] | None = None) -> list[float]:
    result = modelpoint.value(RUN, portfolio=portfolio, per_policy=True, set=overrides or {})
    return list(np.asarray(result.table("present_values")["pv_claims"]))


@pytest.fixture(scope="module")
def expected() -> list[float]:
    """From dates that are given as text."""
    from_text = values(policies(lambda days: days))
    for shift in (-1, 1):
        assert values(policies(lambda days, by=shift: pd.to_datetime(days) + pd.Timedelta(days=by))) != from_text
    return from_text


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("zone", ZONES)
def test_every_unit_gives_the_day_of_its_zone(expected: list[float], library: str, zone: str | None) -> None:
    # Polars has no fixed offset of half an hour.
    zone = "Asia/Kolkata" if (library, zone) == ("polars", "+05:30") else zone
    for unit in ("s", "ms", "us", "ns"):
        assert values(LIBRARIES[library](policies(midnights(zone, unit)))) == expected, unit


OTHER_TYPES: dict[str, Callable[[pd.Series], Any]] = {
    "late in the day": lambda days: midnights("America/Los_Angeles")(days + " 23:30"),
    "categories": lambda days: midnights("Europe/Berlin", "s")(days).astype("category"),
    "date32": lambda days: pd.to_datetime(days).astype("date32[pyarrow]"),
    "date64": lambda days: pd.to_datetime(days).astype("date64[pyarrow]"),
    "periods": lambda days: pd.to_datetime(days).dt.to_period("D"),
    "categories of periods": lambda days: pd.to_datetime(days).dt.to_period("D").astype("category"),
    "an offset for each cell": lambda days: pd.Series(
        [datetime.datetime.fromisoformat(f"{day}T00:00+0{1 + row}:00") for row, day in enumerate(days)]
    ),
}


@pytest.mark.parametrize("name", OTHER_TYPES)
def test_other_types_of_time_give_the_same_days(expected: list[float], name: str) -> None:
    assert values(policies(OTHER_TYPES[name])) == expected


@pytest.mark.parametrize("unit", ["s", "ns"])
def test_a_parquet_file_keeps_its_zone_too(expected: list[float], tmp_path: Path, unit: str) -> None:
    policies(midnights("Europe/Berlin", unit)).to_parquet(tmp_path / "policies.parquet")
    assert values(tmp_path / "policies.parquet") == expected


def test_the_runs_zone_still_decides(expected: list[float]) -> None:
    new_york = midnights("America/New_York")
    for zone in ("America/New_York", "UTC", "America/Los_Angeles"):
        frame = policies(lambda days, to=zone: new_york(days).dt.tz_convert(to))
        assert values(frame, {"portfolio.time_zone": "America/New_York"}) == expected


@pytest.mark.parametrize("unit", ["D", "s", "ns"])
def test_a_key_may_be_a_time_of_numpy(expected: list[float], unit: str) -> None:
    assert values(policies(lambda days: days), {"valuation_date": np.datetime64("2025-07-01", unit)}) == expected


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_points_keep_their_times_and_are_read_back_alike(zone: str | None, tmp_path: Path) -> None:
    frame = policies(midnights(zone, "s"))
    result = modelpoint.compress(RUN, portfolio=frame)
    issued = result.model_points.sort_values("policy_id")["issue_date"]
    assert issued.dt.strftime("%Y-%m-%d %H").tolist() == [f"{day} 00" for day in ISSUED]
    assert modelpoint.validate(RUN, result.model_points, portfolio=frame).validation["error"].abs().max() < 1e-9
    assert "the policies their totals" in modelpoint.verify(result.save(tmp_path), full=True)
