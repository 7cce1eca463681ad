"""A Python function as the engine."""

import numpy as np
import pandas as pd
import pytest

import modelpoint

RUN = {"portfolio": {"id": "id"}, "compress": {"points": 100}}


def annuities(policies, stress):
    """With constant forces of decrement and interest."""
    dying = 0.0001 * 1.09 ** policies["age"] * stress.mortality
    lapsing = np.minimum(0.002 * (80 - policies["age"]) * stress.lapse, 0.1)
    force = dying + lapsing + 0.03 + stress.rates
    years = (1 - np.exp(-force * policies["term"])) / force
    return pd.DataFrame({"id": policies["id"], "pv_claims": policies["sum"] * dying * years, "pv_fees": 40 * years})


@pytest.fixture
def policies():
    random = np.random.default_rng(1)
    columns = {"age": random.integers(20, 70, 2000), "term": random.integers(5, 30, 2000)}
    return pd.DataFrame({"id": range(2000), "sum": random.lognormal(11, 1, 2000), **columns})


def test_the_points_hold_under_a_stress_that_the_model_was_not_fitted_to(policies):
    result = modelpoint.compress(
        RUN | {"stresses": [{"name": "up", "lapse": 1.4}]}, portfolio=policies, model=annuities
    )
    assert set(result.validation.query("use == 'validate'")["scenario"]) == {"up"}
    unseen, points = modelpoint.Stress(mortality=1.1, lapse=0.6, rates=0.02), result.model_points
    estimate = (annuities(points, unseen)["pv_claims"] * points["weight"]).sum()
    assert estimate == pytest.approx(annuities(policies, unseen)["pv_claims"].sum(), rel=1e-4)


def test_a_policy_that_the_model_drops_is_an_error(policies):
    with pytest.raises(modelpoint.InputError, match="1999"):
        modelpoint.compress(RUN, portfolio=policies, model=lambda *given: annuities(*given).iloc[:-1])


def test_a_stress_that_the_model_cannot_be_told_is_refused(policies):
    with pytest.raises(modelpoint.InputError, match="mass"):
        modelpoint.compress(
            RUN | {"stresses": [{"name": "run", "mass_lapse": 0.4}]}, portfolio=policies, model=annuities
        )
