"""The stops of a day that are away from its depots, whatever its file looked like."""

from __future__ import annotations

from itertools import compress
from typing import NamedTuple

import numpy as np

from pdptw_core.model.arrays import capacities
from pdptw_core.model.depots import depot_ends
from pdptw_core.model.network import ProblemData

NONE = -1


class Customers(NamedTuple):
    """A request from or to a depot has one customer, and so has a load on board. Any other request has two."""

    nodes: np.ndarray  # [customer]: its node in the day's network
    requests: np.ndarray
    depots: np.ndarray  # its request's node at a depot, or NONE
    is_loaded: np.ndarray  # whether its goods come from a depot
    is_collected: np.ndarray  # whether they go to one, where that ends the trip
    is_dropped: np.ndarray  # whether they go to one, and that may be on the way to the trip's next customer
    is_carried: np.ndarray  # whether they are on board at the start
    after: np.ndarray  # for a delivery between customers, the customer of its pickup; else NONE

    @property
    def size(self) -> int:
        return len(self.nodes)

    @property
    def has_pairs(self) -> bool:
        return bool((self.after != NONE).any())

    def most_left_out(self, allowance: tuple[int, ...]) -> int:
        """How many customers a plan may leave out, if it may leave out so many requests of each rank."""
        return sum(allowance) + min(sum(allowance), int((self.after != NONE).sum()))


def _only_loading_ends_a_trip(data: ProblemData, loaded: np.ndarray, collected: np.ndarray) -> bool:
    """A call that only unloads takes no Loading. If it ended a trip, then no trip would have to pay for one.

    The price is that collections take no room in a trip, so the deliveries must be what fills the vehicles.
    """
    places = {request.pickup.place for request in compress(data.requests, loaded) if request.pickup}
    places |= {request.delivery.place for request in compress(data.requests, collected)}
    if len(places) != 1 or not data.problem.loading_at(places.pop()):
        return False
    shares = data.net.change[: data.net.requests] / np.maximum(capacities(data.net).max(axis=0), 1e-12)
    return bool(loaded.any() and shares[loaded].sum(axis=0).max() >= shares[collected].sum(axis=0).max())


def customers_of(data: ProblemData) -> Customers:
    """Customer r belongs to request r. The deliveries between customers follow."""
    n = data.net.requests
    loaded, collected = depot_ends(data)[: 2 * n].reshape(2, n)
    carried = np.array([request.on_board for request in data.requests])
    pickups = np.arange(n)
    pairs = np.flatnonzero(~(loaded | collected | carried))
    dropped = collected & _only_loading_ends_a_trip(data, loaded, collected)

    def padded(values: np.ndarray, filler: int | bool) -> np.ndarray:
        return np.append(values, np.full(len(pairs), filler))

    return Customers(
        nodes=np.append(np.where(loaded | carried, pickups + n, pickups), pairs + n),
        requests=np.append(pickups, pairs),
        depots=padded(np.select([loaded, collected], [pickups, pickups + n], NONE), NONE),
        is_loaded=padded(loaded, False),
        is_collected=padded(collected & ~dropped, False),
        is_dropped=padded(dropped, False),
        is_carried=padded(carried, False),
        after=np.append(np.full(n, NONE), pairs),
    )


class Loads(NamedTuple):
    """What takes room on a trip. Max Stops counts as one more dimension. A load between customers takes none."""

    delivered: np.ndarray  # [customer, dimension]
    collected: np.ndarray
    rooms: np.ndarray  # [kind, dimension]

    def tightest(self) -> tuple[np.ndarray, int]:
        """The deliveries or the collections in the one dimension that fills the most vehicles, and that dimension."""
        sides = np.array([self.delivered, self.collected])
        filled = sides.sum(axis=1) / np.maximum(self.rooms.max(axis=0), 1e-12)
        side, dimension = np.unravel_index(filled.argmax(), filled.shape)
        return sides[side, :, dimension], int(dimension)

    def beyond_the_tightest(self) -> Loads:
        """The dimensions in which a trip can be too full though the tightest loads fit."""
        binds = (self.delivered + self.collected).sum(axis=0) > self.rooms.min(axis=0)
        dimension = self.tightest()[1]
        binds[dimension] &= self.delivered[:, dimension].any() and self.collected[:, dimension].any()
        return Loads(*(table[:, binds] for table in self))


def loads_of(data: ProblemData, customers: Customers) -> Loads:
    net = data.net
    loads = -net.change[net.requests + customers.requests]
    stops = net.is_stop[customers.nodes] + (customers.depots != NONE)
    delivered = loads * (customers.is_loaded | customers.is_carried)[:, None]
    collected = loads * customers.is_collected[:, None]
    if (net.kinds["max_stops"] >= stops.sum()).all():
        return Loads(delivered, collected, capacities(net))
    rooms = np.column_stack([capacities(net), net.kinds["max_stops"] + 1e-9])
    return Loads(np.column_stack([delivered, stops]), np.column_stack([collected, 0 * stops]), rooms)
