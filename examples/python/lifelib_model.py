"""Compresses the policies of lifelib's BasicTerm_ME, with that model as the engine. It needs `pip install lifelib`."""

from pathlib import Path

import lifelib
import modelx
import pandas as pd

import modelpoint

FOLDER = Path(lifelib.__file__).parent / "libraries/basiclife/BasicTerm_ME"


def basic_term(policies: pd.DataFrame, stress: modelpoint.Stress) -> pd.DataFrame:
    """Each policy's present values."""
    model = modelx.read_model(FOLDER)
    projection = model.Projection
    projection.model_point_table = policies
    projection.mort_table = (projection.mort_table * stress.mortality).clip(upper=1)
    projection.disc_rate_ann = projection.disc_rate_ann + stress.rates
    projection.lapse_rate.formula = f"lambda t: {stress.lapse} * np.maximum(0.1 - 0.02 * duration(t), 0.02)"
    projection.inflation_rate = projection.inflation_rate() + stress.inflation
    projection.expense_acq = projection.expense_acq() * stress.expenses
    projection.expense_maint = projection.expense_maint() * stress.expenses
    values = projection.result_pv()
    model.close()
    return values


if __name__ == "__main__":
    run = {
        "portfolio": {"id": "policy_id"},
        "stresses": [{"name": "lapse50", "lapse": 1.5}, {"name": "mort15", "mortality": 1.15}],
        "compress": {"points": 200, "tolerance": 0.001},
    }
    table = pd.read_excel(FOLDER / "model_point_table.xlsx", index_col=0)
    result = modelpoint.compress(run, portfolio=table, model=basic_term)
    print(result)
    raise SystemExit(not result.within_tolerance)
