"""`wide_results.py FOLDER POLICIES COLUMNS` writes a portfolio, its results in shuffled order, and their run file."""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

RUN_FILE = """[portfolio]
path = "policies.parquet"
[[results]]
name = "base"
use = "calibrate"
files = ["results.parquet"]
[compress]
points = {points}
"""

# The default of pyarrow.
ROW_GROUP = 1 << 20


def write(folder: Path, count: int, columns: int) -> None:
    random = np.random.default_rng(1)
    age, term, size = random.integers(20, 60, count), random.integers(5, 41, count), random.lognormal(11, 1, count)
    folder.mkdir(parents=True, exist_ok=True)
    policies = {"policy_id": np.arange(count), "age": age, "term": term, "sum_assured": size}
    pq.write_table(pa.table(policies), folder / "policies.parquet")
    names = ["policy_id", *(f"cf_{period + 1}" for period in range(columns))]
    schema = pa.schema([(name, pa.float64() if at else pa.int64()) for at, name in enumerate(names)])
    with pq.ParquetWriter(folder / "results.parquet", schema) as writer:
        for rows in np.split(random.permutation(count), range(ROW_GROUP, count, ROW_GROUP)):
            risk, ends = size[rows] * 1e-4 * np.exp(0.08 * (age[rows] - 20)), term[rows]
            flows = (
                risk * (3 - np.exp(0.06 * year)) * np.exp(-0.05 * year) * (year < ends)
                for year in np.arange(columns) * 40 / columns
            )
            writer.write_table(pa.table([rows, *flows], schema=schema))
    (folder / "run.toml").write_text(RUN_FILE.format(points=min(1000, count // 5)))


if __name__ == "__main__":
    write(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
