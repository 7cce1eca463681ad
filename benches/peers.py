"""One peer's work in a process of its own. It prints its seconds, without imports or compilation, and a result."""

import sys
import time
import tomllib
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Work = Callable[[], float]


def features(path: str) -> NDArray[np.float32]:
    return np.fromfile(path, dtype=np.float32).reshape(-1, 25)


def make_features(values: str, path: str) -> Work:
    """Five present values under five scenarios, standardised."""
    table = pd.read_csv(values, engine="pyarrow")
    wide = np.hstack([part.filter(like="pv_").to_numpy() for _, part in table.groupby("scenario")])
    ((wide - wide.mean(0)) / wide.std(0)).astype(np.float32).tofile(path)
    return lambda: wide.shape[1]


def portfolio(folder: str) -> pd.DataFrame:
    policies = next(Path(folder).glob("policies.*"))
    return pd.read_csv(policies) if policies.suffix == ".csv" else pd.read_parquet(policies)


def periods(folder: str, per_year: str) -> Work:
    """How many periods all policies have left."""
    table = portfolio(folder)
    return lambda: float(((12 * table["policy_term"] - table["duration_mth"]) * int(per_year) // 12).sum())


def numba(model: str, folder: str) -> Work:
    import loops

    table = portfolio(folder)
    table["sex"] = (table["sex"] == "F").astype(np.int64)
    whole = np.ascontiguousarray(table[["age_at_entry", "sex", "policy_term", "duration_mth"]], dtype=np.int64)
    amounts = np.ascontiguousarray(table.filter(["sum_assured", "premium", "fund_value"]), dtype=np.float64)
    mortality = np.array([pd.read_csv(f"{folder}/mortality_{sex}.csv")["qx"] for sex in ("male", "female")])
    if model == "term":
        lapse = np.array(tomllib.loads(Path(folder, "run.toml").read_text())["products"]["term"]["lapse"])
        basis = [1 - (1 - annual) ** (1 / 12) for annual in (mortality, lapse)]
    else:
        paths = pd.read_csv(f"{folder}/paths/scenarios.csv").pivot(index="scenario", columns="year", values="rate")
        basis = [mortality, np.ascontiguousarray(paths)]
    loop = getattr(loops, model)
    loop(whole[:1], amounts[:1], *basis)
    return lambda: float(loop(whole, amounts, *basis))


def lifelib(folder: str, rows: str) -> Work:
    """BasicTerm_ME on our generated policies, with its own assumptions."""
    import lifelib
    import modelx

    model = modelx.read_model(Path(lifelib.__file__).parent / "libraries/basiclife/BasicTerm_ME").Projection
    table = portfolio(folder).head(int(rows)).set_index("policy_id")
    model.model_point_table = table.assign(policy_count=1).drop(columns="premium")
    return lambda: float(model.result_pv().iloc[:, -1].sum())


def cash_value_lifelib(folder: str, rows: str) -> Work:
    """CashValue_ME on our generated policies, with its own assumptions."""
    import lifelib
    import modelx

    model = modelx.read_model(Path(lifelib.__file__).parent / "libraries/savings/CashValue_ME").Projection
    table = portfolio(folder).head(int(rows)).set_index("policy_id")
    specs = table["spec"].map({"bond": "A", "locked_bond": "B", "plan": "C", "locked_plan": "D"})
    table = table.rename(columns={"premium": "premium_pp", "fund": "av_pp_init"}).drop(columns="spec")
    model.model_point_table = table.assign(spec_id=specs, sex="M", policy_count=1)
    return lambda: float(model.result_pv().iloc[:, -1].sum())


def faiss(path: str) -> Work:
    import faiss

    rows = features(path)

    def work() -> float:
        k_means = faiss.Kmeans(25, 1000, niter=25, seed=1)
        k_means.train(rows)
        return float(k_means.index.search(rows, 1)[0].sum(dtype=np.float64))

    return work


def sklearn(path: str) -> Work:
    from sklearn.cluster import KMeans

    rows = features(path)
    return lambda: float(KMeans(1000, n_init=1, max_iter=30, random_state=1).fit(rows).inertia_)


def kmedoids(path: str) -> Work:
    import kmedoids
    from sklearn.metrics import pairwise_distances

    rows = features(path)
    return lambda: float(kmedoids.fasterpam(pairwise_distances(rows), 200, random_state=1).loss)


def notebook(folder: str) -> Work:
    """What lifelib's cluster notebook does: read its seven workbooks, and cluster the cash flows once."""
    from sklearn.cluster import KMeans

    def work() -> float:
        names = [*sorted(Path(folder).glob("*seriatim*.xlsx")), Path(folder, "model_point_table.xlsx")]
        tables = [pd.read_excel(name, index_col=0) for name in names]
        return float(KMeans(1000, n_init=1, random_state=0).fit(tables[0].to_numpy()).inertia_)

    return work


def polars(path: str) -> Work:
    import polars

    return lambda: float(polars.read_csv(path).height)


if __name__ == "__main__":
    prepared: Work = globals()[sys.argv[1]](*sys.argv[2:])
    start = time.perf_counter()
    result = prepared()
    print(time.perf_counter() - start, result)
