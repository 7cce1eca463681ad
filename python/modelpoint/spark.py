"""Compression of a Spark DataFrame on its own executors. It needs the extra `spark`.

The executors write the frames as Parquet. One barrier stage then hosts a worker in each task, and the coordinator in the
first, so the driver sees no policy. If an executor is lost, Spark runs the stage again, which resumes from a checkpoint.
"""

import json
import os
import socket
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

from pyspark import BarrierTaskContext, SparkContext
from pyspark.sql import SparkSession

from . import _frames, _native
from ._errors import Error, InputError
from ._frames import Frame, Loader
from ._request import Options, Run, Workspace
from ._result import Result
from ._running import execute, warn
from ._workers import Workers


@dataclass
class _Ending:
    warnings: list[str]
    outcome: tuple[str, bool] | Error


@dataclass
class _Task:
    """What every task of the stage does."""

    request: dict[str, Any]
    credentials: tuple[str, str]
    folder: str

    def __call__(self, _: object) -> Iterator[_Ending]:
        context = BarrierTaskContext.get()
        host = context.getTaskInfos()[context.partitionId()].address.rsplit(":", 1)[0].strip("[]")
        server = _native.Server(host or socket.gethostname(), self.credentials[0], context.cpus(), None, [self.folder])
        try:
            workers = Workers(context.allGather(server.address), **json.loads(self.credentials[1]))
            endings = [self._coordinate(workers)] if context.partitionId() == 0 else []
            context.barrier()
        finally:
            server.stop()
        return iter(endings)

    def _coordinate(self, workers: Workers) -> _Ending:
        warnings: list[str] = []
        try:
            return _Ending(warnings, execute(self.request, {"workers": workers, "progress": False}, warnings.append))
        except Error as error:
            return _Ending(warnings, error)


def _store(frame: Frame, path: Path) -> Path:
    if _frames.library(frame) != "pyspark":
        return _frames.store(frame, path)
    # Only a portfolio may be a folder of parts.
    is_portfolio = path.stem == "portfolio"
    (frame if is_portfolio else frame.repartition(1)).write.parquet(f"file://{path}")
    return path if is_portfolio else next(path.glob("part-*.parquet"))


def _loader(session: SparkSession, workspace: Workspace) -> Loader:
    def load(path: Path) -> Frame:
        if path.suffix != ".parquet":
            path = _frames.store(_frames.loader("pyarrow")(path), workspace.out.parent / f"{uuid.uuid4()}.parquet")
        frame: Frame = session.read.parquet(f"file://{path}")
        # Spark reads the file only when it is asked for rows.
        frame._modelpoint_workspace = workspace
        return frame

    return load


def _run_stage(context: SparkContext, tasks: int, task: _Task) -> _Ending:
    tag = f"modelpoint-{uuid.uuid4()}"
    context.addJobTag(tag)
    try:
        return context.parallelize(range(tasks), tasks).barrier().mapPartitions(task).collect()[0]
    except KeyboardInterrupt:
        context.cancelJobsWithTag(tag)
        raise
    finally:
        context.removeJobTag(tag)


def compress(
    run: Run, *, folder: str | os.PathLike[str] | None = None, tasks: int | None = None, **options: Unpack[Options]
) -> Result:
    """As `modelpoint.compress`, where any table may be a Spark DataFrame. The result's tables are too.

    `folder` holds the frames and the outputs while the result lasts. The driver and the executors must all be able to
    write there, and must see it and the run's files under the same paths. Only a local Spark needs none.
    `tasks` is the number of workers. By default there is one for each of the cluster's slots.
    """
    if "workers" in options:
        raise TypeError("Spark places the workers; give their number as tasks=")
    portfolio = options.get("portfolio")
    session = (
        portfolio.sparkSession
        if portfolio is not None and _frames.library(portfolio) == "pyspark"
        else SparkSession.active()
    )
    context = session.sparkContext
    if folder is None and not str(context.master).startswith("local"):
        raise InputError("on a cluster, give a folder= that the driver and every executor can write to")
    workspace = Workspace(None if folder is None else Path(folder), _store)
    root = workspace.out.parent
    if folder is not None:
        # Executors may run as another user of the folder's group.
        for own in (root, workspace.out, workspace.inputs):
            own.chmod(0o2770)
    # An executor has another working folder.
    run = Path(run).absolute() if isinstance(run, str | os.PathLike) and "://" not in os.fspath(run) else run
    request = {"checkpoint": root / "checkpoint"} | workspace.request("compress", run, options)
    slots = max(1, context.defaultParallelism // int(context.getConf().get("spark.task.cpus", "1")))
    ending = _run_stage(context, tasks or slots, _Task(request, _native.certificates(), str(root)))
    for warning in ending.warnings:
        warn(warning)
    if isinstance(ending.outcome, Error):
        raise ending.outcome
    return Result(workspace, _loader(session, workspace), *ending.outcome)
