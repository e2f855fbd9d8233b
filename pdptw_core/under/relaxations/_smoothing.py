"""Choosing duals by climbing a smoothed Lagrangian. This only steers: bounds come from exact passes at those duals."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData


class Smoothed(NamedTuple):
    value: float
    routes: float  # how many it drives
    served: np.ndarray  # [request]: the part that is not skipped


def smoothed(
    data: ProblemData, goal: Goal, earned: np.ndarray, log_sum: float, heat: float, fleet: int, ease: float = 1.0
) -> Smoothed:
    """The Lagrangian where requests earn `earned`, and `log_sum` is log Σ exp(-reduced cost / heat) over the walks.

    The number of routes is smoothed `ease` times more than the rest. It is what makes the function stiff.
    """
    from scipy.special import expit

    value = earned.sum() - heat * ease * fleet * np.logaddexp(0.0, log_sum / ease)
    savings, served = (earned - goal.skip_costs(data)) / heat, np.ones(len(earned))
    for rank, allowance in enumerate(goal.allowance):
        members = data.net.rank == rank
        if allowance and members.any():
            price = _price_of_allowance(savings[members], allowance)
            value -= heat * (price * allowance + np.logaddexp(0.0, savings[members] - price).sum())
            served[members] = expit(price - savings[members])
    return Smoothed(value, fleet * expit(log_sum / ease), served)


def _price_of_allowance(savings: np.ndarray, allowance: int) -> float:
    """The price of a skip at which no more than the allowance is skipped."""
    from scipy.optimize import brentq
    from scipy.special import expit

    def excess(price: float) -> float:
        return float(expit(savings - price).sum() - allowance)

    return 0.0 if excess(0.0) <= 0 else brentq(excess, 0.0, savings.max() + 50)


def climb(
    function: Callable[[np.ndarray], tuple[float, np.ndarray]],
    duals: np.ndarray,
    heat: float,
    reach: float,
    budget: Budget,
    stride: np.ndarray | float = 1.0,
) -> tuple[np.ndarray, list[float]]:
    """A few steps up `function`, which gives a value and its gradient. Returns the new duals and the values met.

    No dual moves by more than `reach` times the heat. `stride` is larger for the duals that the value is flatter in.
    """
    from scipy.optimize import minimize

    values = []

    def loss(steps: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = function(duals + heat * stride * steps)
        values.append(value)
        return -value / heat, -gradient * stride

    def watch(_: np.ndarray) -> None:
        if not budget.until_deadline:
            raise StopIteration

    furthest = np.full(len(duals), reach) / stride
    bounds, options = np.column_stack([-furthest, furthest]), {"maxiter": 10, "maxfun": 14, "ftol": 0.0}
    found = minimize(loss, 0 * furthest, jac=True, method="L-BFGS-B", bounds=bounds, options=options, callback=watch)
    return duals + heat * stride * np.nan_to_num(found.x), values
