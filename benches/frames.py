"""`frames.py RUN KIND` compresses the run's Parquet portfolio as a frame, and prints the seconds and the points."""

import sys
import time
from pathlib import Path

import pandas as pd
import polars as pl

import modelpoint

run_file = Path(sys.argv[1])
policies = (pd.read_parquet if sys.argv[2] == "pandas" else pl.read_parquet)(run_file.with_name("policies.parquet"))
start = time.perf_counter()
points = modelpoint.compress(run_file, portfolio=policies).model_points
print(time.perf_counter() - start, len(points))
