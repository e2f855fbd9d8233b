"""Calls of the search's kernels with nothing to do, so that two cores can compile them."""

from __future__ import annotations

import numpy as np

from pdptw_core.model.network import ProblemData
from pdptw_core.over._anneal import anneal, insert_waiting, new_found, new_heat
from pdptw_core.over._archive import new_archive
from pdptw_core.over._neighbours import new_guide
from pdptw_core.over._state import new_state, nowhere, rebuild


def of_the_moves(data: ProblemData) -> None:
    net, guide, prices = data.net, new_guide(data), np.ones(data.net.requests)
    insert_waiting(net, guide, new_state(net, 0), new_found())
    anneal(net, guide, new_state(net, 0), new_archive(net), prices, new_heat(), new_found(), 0)


def of_the_rest(data: ProblemData) -> None:
    state = new_state(data.net, 0)
    state.where[:] = nowhere(data.net.requests)
    rebuild(data.net, state)
