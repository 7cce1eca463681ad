"""The term and unit-linked models as plain parallel numba loops, on the assumptions that `init` writes."""

import numpy as np
from numba import njit, prange
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@njit(parallel=True, fastmath=True)
def term(whole: Integers, amounts: Floats, mortality: Floats, lapse: Floats) -> float:
    """The present value of the net cash flow. The rates are monthly."""
    months = np.arange(1200) / 12
    discount, expense = 1.03**-months, 50 / 12 * 1.02**months
    total = 0.0
    for row in prange(len(whole)):
        age, sex, years, duration = whole[row]
        assured, premium = amounts[row]
        lives, premiums, claims, expenses, commissions = 1.0, 0.0, 0.0, 0.0, 0.0
        for t in range(max(0, -duration), 12 * years - duration):
            y = (duration + t) // 12
            q, present = mortality[sex, age + y], lives * discount[t]
            premiums += present * premium
            claims += present * q * assured
            expenses += present * (expense[t] + (250 if duration + t == 0 else 0))
            commissions += present * premium * (0.8 if y == 0 else 0.02)
            lives *= (1 - q) * (1 - lapse[min(y, len(lapse) - 1)])
        total += premiums - claims - expenses - commissions
    return total


@njit(parallel=True, fastmath=True)
def unit_linked(whole: Integers, amounts: Floats, mortality: Floats, rates: Floats) -> float:
    """The mean present value of the net cash flow, for regular premiums and the `max` benefit."""
    experience, lapse = np.array([0.3, 0.4, 0.5, 0.6, 0.7]), np.array([0.2, 0.15, 0.18, 0.15, 0.12, 0.08])
    expense, discounting = 600 * 1.02 ** np.arange(rates.shape[1]), 1 / (1 + rates)
    total = 0.0
    for row in prange(len(whole)):
        age, sex, years, duration = whole[row]
        assured, premium, opening = amounts[row]
        for path in range(len(rates)):
            lives, fund, discount, value = 1.0, opening, 1.0, 0.0
            for t in range(years - duration // 12):
                y = duration // 12 + t
                q, charges = mortality[sex, age + y], 0.003 * assured + 0.02 * premium
                costs = expense[t] + 0.08 * premium + (2000 + 0.39 * premium if y == 0 else 0.04 * premium)
                if y == 0:
                    charges += 0.03 * assured + 0.25 * premium
                value += discount * lives * (premium - costs)
                fund = (fund + premium - charges - max(assured - fund, 0) * q / 1.021) * (
                    1 + max(rates[path, t], 0.021)
                )
                paid, deaths = max(fund, 0), lives * q * experience[min(y, 4)]
                lapses = (lives - deaths) * lapse[min(y, 5)]
                lives -= deaths + lapses
                discount *= discounting[path, t]
                value -= discount * (deaths * max(assured, paid) + (lapses * paid * 0.95 if y >= 2 else 0))
                if y == years - 1:
                    value -= discount * lives * paid
            total += value
    return total / len(rates)
