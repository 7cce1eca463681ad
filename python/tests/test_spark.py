"""Real Spark, with two executors in processes of their own."""

import json
import os
import sys

import pandas as pd
import psutil
import pytest
from pyspark.sql import SparkSession, functions

import modelpoint

pytestmark = pytest.mark.cluster


@pytest.fixture(scope="module")
def spark(only_loopback):
    os.environ["PYSPARK_PYTHON"] = sys.executable
    builder = SparkSession.builder.master("local-cluster[2,1,1024]").config("spark.ui.enabled", "false")
    # Too little for the driver to collect the portfolio.
    session = builder.config("spark.driver.maxResultSize", "64k").getOrCreate()
    yield session
    session.stop()


@pytest.fixture(scope="module")
def run_file(example):
    return example("term", 40_000, "--format", "parquet")


@pytest.fixture
def policies(spark, run_file):
    return (
        spark.read.parquet(str(run_file.with_name("policies.parquet")))
        .repartitionByRange(3, "policy_id")
        .sortWithinPartitions("policy_id")
    )


def listening_pythons():
    pythons = (own for own in psutil.Process().children(recursive=True) if "python" in own.name())
    return sum(link.status == "LISTEN" for own in pythons for link in own.net_connections())


def test_executors_compress_a_frame_to_the_same_points(command, run_file, policies, tmp_path):
    result = modelpoint.spark.compress(run_file, portfolio=policies, folder=tmp_path, tasks=2)
    local = modelpoint.compress(run_file)
    pd.testing.assert_frame_equal(
        result.model_points.toPandas(), local.model_points, check_exact=True, check_dtype=False
    )
    assert result.membership.count() == 40_000
    out = result.save(tmp_path / "out")
    command("verify", out, "--full")
    assert json.loads((out / "run.json").read_text())["execution"]["reading_workers"] == 2
    # Spark's own daemon, one for each executor.
    assert listening_pythons() <= 2


def test_a_bad_cell_is_an_input_error_on_the_driver(run_file, policies, tmp_path):
    spoilt = policies.withColumn("sex", functions.when(policies["policy_id"] == 77, "?").otherwise(policies["sex"]))
    with pytest.raises(modelpoint.InputError, match=r"part-.*\b77\b.*sex"):
        modelpoint.spark.compress(run_file, portfolio=spoilt, folder=tmp_path, tasks=2)
