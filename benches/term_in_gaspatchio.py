"""`term_in_gaspatchio.py FOLDER` values the term example, and prints its seconds and the net present value.

It is tuned: each policy has its own timeline, every power is in a table, the flows are netted before they are
discounted, and the batches fit the cache. gaspatchio needs a Python and a polars of its own.
"""

import sys
import time
import tomllib
from pathlib import Path

import numpy as np
import polars as pl
from gaspatchio import ActuarialFrame
from gaspatchio.assumptions import Table

BATCH = 10_000
FOLDER = Path(sys.argv[1])


def table(name: str, values: np.ndarray) -> Table:
    source = pl.DataFrame({"key": np.arange(len(values)), "value": values})
    return Table(name=name, source=source, dimensions={"key": "key"}, value="value")


def monthly(annual: np.ndarray) -> np.ndarray:
    rates: np.ndarray = 1 - (1 - annual) ** (1 / 12)
    return rates


keys = tomllib.loads((FOLDER / "run.toml").read_text())["products"]["term"]
men, women = (pl.read_csv(FOLDER / f"mortality_{sex}.csv")["qx"].to_numpy() for sex in ("male", "female"))
months = np.arange(1200)
lapse = np.array(keys["lapse"])[np.minimum(months // 12, len(keys["lapse"]) - 1)]
DYING = table("dying", np.repeat(monthly(np.concatenate([men, women])), 12))
STAYING = table("staying", 1 - monthly(lapse))
RECEIVED = table("received", 1 - np.where(months < 12, keys["initial_commission"], keys["renewal_commission"]))
UPKEEP = table("upkeep", keys["renewal_expense"] / 12 * (1 + keys["inflation"]) ** (months / 12))


def value(policies: pl.DataFrame) -> float:
    duration, first_age = pl.col("duration_mth"), 12 * (pl.col("age_at_entry") + len(men) * (pl.col("sex") == "F"))
    end = 12 * pl.col("policy_term")
    frame = ActuarialFrame(
        policies.lazy().with_columns(
            t=pl.int_ranges(0, end - duration),
            duration=pl.int_ranges(duration, end),
            age=pl.int_ranges(first_age + duration, first_age + end),
        )
    )
    frame.q = DYING.lookup(key=frame.age)
    frame.carried = (1.0 - frame.q) * STAYING.lookup(key=frame.duration) * 1.03 ** (-1 / 12)
    frame.closing = frame.carried.cum_prod()
    frame.net = frame.premium * RECEIVED.lookup(key=frame.duration) - frame.q * frame.sum_assured
    frame.discounted = (frame.net - UPKEEP.lookup(key=frame.t)) * frame.closing / frame.carried
    frame.value = frame.discounted.list.sum()
    new = (policies["duration_mth"] == 0).sum()
    return float(frame.select("value").collect()["value"].sum() - keys["initial_expense"] * new)


# The polars that gaspatchio pins cannot read the footers of newer Parquet writers itself.
portfolio = pl.read_parquet(FOLDER / "policies.parquet", use_pyarrow=True)
value(portfolio.head(10))
start = time.perf_counter()
total = sum(value(batch) for batch in portfolio.iter_slices(BATCH))
print(time.perf_counter() - start, total)
