"""`accuracy.py TARGET [CASE ...]` prints how far model points are off on bases that they never saw.

A figure is the median and the largest, over the seeds, of a run's worst error. It needs MODELPOINT_SHARED.
"""

import math
import os
import shutil
import statistics
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import pandas as pd

TARGET = Path(sys.argv[1])
BINARY, DATA = TARGET / "release/modelpoint", TARGET / "bench-data/accuracy"
OUT, SHARED = DATA / "out", Path(os.environ["MODELPOINT_SHARED"])
SEEDS = range(1, 1 + int(os.environ.get("SEEDS", "10")))
PARTS = ["pv_premiums", "pv_claims", "pv_expenses"]

# Factors by age, and lapse rates by policy year. Neither the probes nor the challenge have these.
MORTALITY: dict[str, Callable[[int], float]] = {
    "steeper": lambda age: max(0.2, 1 + 0.02 * (age - 45)),
    "flatter": lambda age: math.exp(-0.015 * (age - 40)),
    "band": lambda age: 1.5 if 52 <= age < 57 else 1,
    "step": lambda age: 0.8 if age < 55 else 1.25,
    "hump": lambda age: 1 + 0.6 * math.exp(-(((age - 35) / 6) ** 2)),
}
LAPSES = {
    "spikes": [0.1, 0.08, 0.25, 0.06, 0.05, 0.05, 0.22, 0.04, 0.04, 0.04, 0.2, 0.03],
    "rising": [0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.1],
    "early": [0.35, 0.2, 0.08, 0.04, 0.02],
}

Errors = dict[str, float]


def modelpoint(*arguments: object) -> None:
    finished = subprocess.run([str(word) for word in (BINARY, *arguments)], capture_output=True, text=True, check=False)
    if finished.returncode not in (0, 3):
        sys.exit(finished.stderr)


def with_shapes(run_file: Path, tables: dict[str, pd.DataFrame]) -> Path:
    """Adds stresses that replace each table, whose index is the age, and the lapses."""
    stresses = [f"name = '{name}'\nreplace = {{ lapse = {rates} }}" for name, rates in LAPSES.items()]
    for name, factor in MORTALITY.items():
        for sex, table in tables.items():
            changed = table.mul([factor(age) for age in table.index], axis=0).clip(upper=1).mask(table == 1, 1)
            changed.to_csv(run_file.with_name(f"{name}_{sex}.csv"), index_label="age")
        files = ", ".join(f"{sex} = '{name}_{sex}.csv'" for sex in tables)
        mortality = f"{{ {files} }}" if len(tables) > 1 else f"'{name}_all.csv'"
        stresses.append(f"name = '{name}'\nreplace = {{ mortality = {mortality} }}")
    shaped = run_file.with_name("shapes.toml")
    shaped.write_text(run_file.read_text() + "".join(f"\n[[stresses]]\n{stress}\n" for stress in stresses))
    return shaped


def lifelib() -> Path:
    folder = shutil.copytree(SHARED / "cases/lifelib-cluster", DATA / "lifelib", dirs_exist_ok=True)
    return with_shapes(folder / "term.toml", {"all": pd.read_excel(folder / "mort_table.xlsx", index_col=0)})


def skewed() -> Path:
    """100,000 policies with log-normal sums assured, in 20 cohorts of which the last is 50 times the first."""
    folder = DATA / "skewed"
    if not folder.exists():
        modelpoint("init", folder, "--policies", 100_000)
        policies = pd.read_csv(folder / "policies.csv")
        cohorts = pd.Series(range(20)).sample(
            len(policies), replace=True, weights=[1.23**k for k in range(20)], random_state=1
        )
        policies.assign(cohort=cohorts.to_numpy()).to_csv(folder / "policies.csv", index=False)
    tables = {sex: pd.read_csv(folder / f"mortality_{sex}.csv", index_col=0) for sex in ("male", "female")}
    return with_shapes(folder / "run.toml", tables)


def worst(file: str, rows: str) -> float:
    return float(pd.read_csv(OUT / file).query(rows)["error"].abs().max())


def over_seeds(
    case: str, run_file: Path, keys: list[str], errors: Callable[[], Errors], command: str = "compress", seeds: int = 10
) -> None:
    runs = []
    for seed in SEEDS[:seeds]:
        modelpoint(*command.split(), run_file, "--out", OUT, *(f"--set={key}" for key in [*keys, f"seed={seed}"]))
        runs.append(errors())
    for name in runs[0]:
        own = [100 * run[name] for run in runs]
        print(f"| {case} | {name} | {statistics.median(own):.2g}% | {max(own):.2g}% |", flush=True)


def shaped_errors() -> Errors:
    return {
        "parts, new shapes": worst("validation.csv", f"metric in {PARTS}"),
        "parts, challenge": worst("validation_challenge.csv", f"metric in {PARTS}"),
        "net, challenge": worst("validation_challenge.csv", "metric == 'pv_net_cf'"),
        "net, uniform": worst("validation.csv", "metric == 'pv_net_cf' and scenario in ['lapse50', 'mort15']"),
    }


def shapes() -> None:
    for name, run_file, sizes in [("lifelib", lifelib(), (1000, 300, 100)), ("skewed", skewed(), (1000, 300))]:
        for points in sizes:
            over_seeds(f"{name}, {points}", run_file, [f"compress.points={points}"], shaped_errors)


def imported() -> None:
    over_seeds("lifelib's results, 1000", SHARED / "cases/lifelib-cluster/results.toml", [], held_out_net)


def segments() -> None:
    def errors() -> Errors:
        rows = pd.read_csv(OUT / "validation_segments.csv").set_index(["scenario", "segment"])
        gross = rows[rows["metric"].str.startswith("PV_")]["actual"].abs().groupby(level=[0, 1]).sum()
        best = rows[rows["metric"] == "BEL"]
        share = ((best["estimate"] - best["actual"]).abs() / gross).groupby(level=0).max()
        return {"worst segment, base": share["base"], "worst segment, held out": share.drop("base").max()}

    over_seeds("18 segments, 300", SHARED / "faults/extract/run.toml", [], errors)


def groups() -> None:
    def errors() -> Errors:
        return {"worst group, base": worst("validation_groups.csv", "scenario == 'base' and actual != 0")}

    keys = ["compress.points=1000", "compress.challenge=false", "compress.tolerance=1", "stresses=[]"]
    over_seeds("skewed, 20 groups, 1000", skewed(), [*keys, "compress.report_by=['cohort']"], errors)
    run_file = lifelib()
    policies = pd.read_excel(run_file.with_name("model_point_table.xlsx"))
    policies.assign(cohort=(policies["duration_mth"] - 1) // 12).to_csv(run_file.with_name("cohorts.csv"), index=False)
    keys += ["portfolio.path=cohorts.csv", "compress.report_by=['cohort']"]
    over_seeds("lifelib, by year of issue, 1000", run_file, keys, errors)


def held_out_net() -> Errors:
    return {"net, held out": worst("validation.csv", "metric == 'pv_net_cf' and use == 'validate'")}


def guarantees() -> None:
    for case in ("savings", "unit-linked"):
        over_seeds(case, SHARED / "cases" / case / "run.toml", [], held_out_net)


def paths() -> None:
    """100 of 2,000, with four seeds."""

    def with_discounts() -> Errors:
        return held_out_net() | {"discount factors": worst("validation_economy.csv", "statistic == 'discount_factor'")}

    def of_guarantees() -> Errors:
        return {"guarantees": worst("validation.csv", "metric.str.endswith('_guarantee')")}

    rates, keep = "rate=0.025,mean_reversion=0.1413,volatility=0.0167,paths=2000", "scenarios --keep 100"
    run_file, keys = SHARED / "cases/unit-linked/run.toml", [f"economy={{hull_white={{{rates}}}}}"]
    over_seeds("unit-linked, paths", run_file, keys, with_discounts, keep, 4)
    over_seeds("unit-linked, points and paths", run_file, [*keys, "compress.keep_paths=100"], held_out_net, seeds=4)
    folder = DATA / "annuities"
    if not folder.exists():
        modelpoint("init", folder, "--model", "variable_annuity", "--policies", 1000)
    funds = ",".join(f"{{name='FUND{at}',volatility={0.04 * at}}}" for at in range(1, 7))
    keys = [f"economy={{hull_white={{{rates},correlation=0.6,indices=[{funds}]}}}}"]
    over_seeds("variable annuities, paths", folder / "run.toml", keys, of_guarantees, keep, 4)


if __name__ == "__main__":
    CASES = {case.__name__: case for case in (shapes, imported, segments, groups, guarantees, paths)}
    DATA.mkdir(parents=True, exist_ok=True)
    print("| Case, points | Error | Median | Largest |\n| --- | --- | --- | --- |")
    for wanted in sys.argv[2:] or CASES:
        CASES[wanted]()
