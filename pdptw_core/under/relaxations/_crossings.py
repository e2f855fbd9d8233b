"""The cuts of the places' LP: loads that must leave a set of places, and the drives that could take them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.model.arrays import capacities, cost_table
from pdptw_core.model.network import ProblemData, Tour, floyd_warshall
from pdptw_core.route.under_way import is_homecoming
from pdptw_core.under.trips.capacity_cuts import vehicles_filled

SUB_JOBS = 512
_VIOLATED, _MOST_CUTS, _SETS_TRIED = 0.05, 250, 150


class Crossings(NamedTuple):
    """Each cut needs so many drives, of those that set out on a link from sub-job `first` to sub-job `last`.

    It needs one fewer for each of its requests that is left out.
    """

    first: np.ndarray  # [cut, place, place]
    last: np.ndarray
    need: np.ndarray  # [cut]
    requests: np.ndarray  # [cut, request of the graph]

    def only(self, keep: np.ndarray) -> Crossings:
        return Crossings(*(table[keep] for table in self))

    def joined(self, other: Crossings) -> Crossings:
        return Crossings(*map(np.concatenate, zip(self, other, strict=True)))

    def hold(self, drives: np.ndarray) -> np.ndarray:
        """[cut, drive]. A drive is a column of origin, target and sub-job."""
        origins, targets, cells = drives
        return (self.first[:, origins, targets] <= cells) & (cells <= self.last[:, origins, targets])

    def earnings(self, duals: np.ndarray) -> np.ndarray:
        """[place, place, sub-job]: the duals of the cuts that hold each drive."""
        steps, cuts = np.zeros((*self.first.shape[1:], SUB_JOBS + 1)), self.only(duals > 0)
        cut, origins, targets = where = np.nonzero(cuts.first <= cuts.last)
        np.add.at(steps, (origins, targets, cuts.first[where]), duals[duals > 0][cut])
        np.add.at(steps, (origins, targets, cuts.last[where] + 1), -duals[duals > 0][cut])
        return np.cumsum(steps, axis=2)[:, :, :-1]


class PlaceGraph(NamedTuple):
    """The places of the jobs, and after them the vehicles' depots. Requests are by their earliest departure."""

    cost: np.ndarray  # [place, place]
    lag: np.ndarray  # [place, place]: the whole sub-jobs that a drive takes
    starts: np.ndarray  # [kind]
    ends: np.ndarray
    numbers: np.ndarray  # [request]: in the whole day
    pickups: np.ndarray  # [request]: its place
    deliveries: np.ndarray
    loads: np.ndarray
    room: float
    carrying: Crossings  # for each request, the drives that it could be on board for
    place_of: np.ndarray  # [node of the whole day]; -1 for one that a vehicle passes before it moves
    begin: float  # of the first sub-job, but for all that comes earlier
    width: float

    def drives_of(self, data: ProblemData, tour: Tour) -> tuple[np.ndarray, np.ndarray]:
        """A real route's drives, each setting out as early as it can; and [drive, request], what is on board."""
        kind = data.net.kinds[tour.kind]
        path = np.array([kind["start"], *tour.nodes, kind["end"]])
        departures = np.append(data.departures(tour), np.inf)
        real = self.place_of[path] >= 0
        path, departures = path[real], departures[real]
        places = self.place_of[path]
        loaded = np.cumsum(path[:, None] == self.numbers, axis=0)
        unloaded = np.cumsum(path[:, None] == self.numbers + data.net.requests, axis=0)
        moves = np.flatnonzero(places[:-1] != places[1:]) if len(path) > 2 else np.zeros(0, int)
        cells = np.zeros(len(moves), int)
        if np.isfinite(self.begin):
            cells = np.clip((departures[moves] - self.begin) // self.width, 0, SUB_JOBS - 1).astype(int)
        return np.array([places[moves], places[moves + 1], cells]), (loaded > unloaded)[moves]

    def no_crossings(self) -> Crossings:
        return self.carrying.only(np.zeros(0, int))


def place_graph(data: ProblemData) -> PlaceGraph:
    """A load that is on board already is left out. A depot is a place of its own, even where jobs lie too."""
    net, n, kinds = data.net, data.net.requests, data.net.kinds
    p = np.array([r for r, request in enumerate(data.requests) if request.pickup], int)
    p = p[np.argsort(net.opens[p] + net.service[p], kind="stable")]
    d = p + n
    at = [r.pickup.place if r.pickup else -1 for r in data.requests]
    at += [-1 if is_homecoming(r.id) else r.delivery.place for r in data.requests]
    at += [-2 - depot for depot in range(len(net.opens) - 2 * n)]
    real = np.flatnonzero(np.array(at) != -1)
    _, firsts, found = np.unique(np.array(at)[real], return_index=True, return_inverse=True)
    place = np.full(len(at), -1)
    place[real] = found
    # A leg into a pickup may hold a Loading. So a drive leads to a place's last node: a delivery, if it has any.
    lasts = np.zeros(len(firsts), int)
    np.maximum.at(lasts, found, real)
    among = np.ix_(real[firsts], lasts)
    cost, minutes = cost_table(net, kinds)[among], net.travel[among]
    is_depot = real[firsts] >= 2 * n
    cost[np.outer(is_depot, is_depot)] = np.inf
    cost[is_depot & ~np.isin(np.arange(len(cost)), place[kinds["start"]])] = np.inf
    cost[:, is_depot & ~np.isin(np.arange(len(cost)), place[kinds["end"]])] = np.inf
    np.fill_diagonal(cost, np.inf)
    ways = np.where(is_depot[:, None] | is_depot, np.inf, minutes)
    np.fill_diagonal(ways, 0.0)
    floyd_warshall(ways, np.zeros(len(ways)), len(ways))
    earliest = (net.opens[p] + net.service[p])[:, None, None] + ways[place[p]][:, :, None] + np.zeros(len(cost))
    latest = net.closes[d, None, None] - minutes - ways[:, place[d]].T[:, None, :]
    usable = (earliest <= latest + 1e-9) & (cost < np.inf)
    # The last sub-job has no end, so that one request without a deadline does not make all of them wide.
    begin = earliest[usable].min(initial=np.inf)
    width = max(1.2 * (earliest[usable].max(initial=-np.inf) - begin), 60.0) / SUB_JOBS

    def sub_job(time: np.ndarray, otherwise: int) -> np.ndarray:
        cells = np.full(usable.shape, otherwise, np.int16)
        cells[usable] = np.clip((time[usable] - begin) // width, 0, SUB_JOBS - 1)
        return cells

    carrying = Crossings(
        sub_job(earliest - 1e-6, SUB_JOBS), sub_job(latest + 1e-6, -1), np.ones(len(p)), np.eye(len(p), dtype=bool)
    )
    room = (capacities(net) + 1e-12).max(axis=0)
    tightest = int(np.argmax(net.change[p].sum(axis=0) / room))
    return PlaceGraph(
        cost,
        np.minimum(minutes / width, SUB_JOBS).astype(int),
        place[kinds["start"]],
        place[kinds["end"]],
        p,
        place[p],
        place[d],
        np.minimum(net.change[p, tightest], room[tightest]),  # so that leaving one out saves at most one drive
        room[tightest],
        carrying,
        place,
        begin,
        width,
    )


def first_sets(graph: PlaceGraph) -> dict[bytes, float]:
    """Each place with its nearest few, and the rest. The value is how violated the set was when last tried."""
    order = np.argsort(np.nan_to_num(graph.cost + graph.cost.T, posinf=1e18) * (1 - np.eye(len(graph.cost))), axis=1)
    near = np.argsort(order, axis=1)[:, None, :] <= np.arange(len(order) - 1)[:, None]
    return {inside.tobytes(): 1.0 for row in near.reshape(-1, len(order)) for inside in (row, ~row)}


def _spans(
    graph: PlaceGraph, inside: np.ndarray, drives: np.ndarray, flow: np.ndarray, can: np.ndarray, skips: np.ndarray
) -> list[tuple[float, np.ndarray]]:
    """Runs of requests out of the set, no two overlapping, whose loads exceed the drives that they `can` take."""
    requests = np.flatnonzero(inside[graph.pickups] & ~inside[graph.deliveries])
    out, count = np.flatnonzero(inside[drives[0]] & ~inside[drives[1]]), len(requests)
    if not count:
        return []
    # For a run that begins with request i, each drive counts from the first request on that can take it.
    takers = np.where(can[np.ix_(requests, out)], np.arange(count)[:, None], count)
    takers = np.minimum.accumulate(takers[::-1], axis=0)[::-1] + (count + 1) * np.arange(count)[:, None]
    offered = np.bincount(takers.ravel(), np.tile(flow[out], count), count * (count + 1)).reshape(count, -1)
    total = np.cumsum(graph.loads[requests])
    filled = np.maximum(1.0, np.ceil((total - (total - graph.loads[requests])[:, None]) / graph.room - 1e-9))
    lacking = np.triu(filled - np.cumsum(offered[:, :-1] + np.triu(skips[requests] * np.ones((count, 1))), axis=1))
    worth, found = np.where(lacking > _VIOLATED, lacking / filled, 0.0), []
    while worth.max() > 0:
        first, last = divmod(int(worth.argmax()), count)
        found.append((float(worth[first, last]), requests[first : last + 1]))
        worth[: last + 1, first:] = 0.0
    return found


def _narrowest(links: np.ndarray, sources: np.ndarray, sinks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each request, a set around its source with little flow out, and that flow.

    It grows along the largest flow.
    """
    each, size = np.arange(len(links)), links.shape[1]
    inside = sources[:, None] == np.arange(size)
    best, least, into = inside.copy(), np.full(len(links), np.inf), links[each, sources]
    for _ in range(size - 1):
        out = into.sum(axis=1, where=~inside)
        best[out < least - 1e-6], least = inside[out < least - 1e-6], np.minimum(least, out)
        place = np.where(inside | (sinks[:, None] == np.arange(size)), -1.0, into).argmax(axis=1)
        inside[each, place], into = True, into + links[each, place]
    return best, least


def _stranded(
    graph: PlaceGraph, drives: np.ndarray, flow: np.ndarray, can: np.ndarray, skips: np.ndarray
) -> list[tuple[float, np.ndarray, np.ndarray]]:
    """The requests for which less than one drive's worth leads to their delivery, each with a set that shows it."""
    size, (requests, taken) = len(graph.cost), np.nonzero(can)
    links = np.zeros((len(can), size, size))
    np.add.at(links, (requests, drives[0, taken], drives[1, taken]), flow[taken])
    near, out = _narrowest(links, graph.pickups, graph.deliveries)
    far, into = _narrowest(links.transpose(0, 2, 1), graph.deliveries, graph.pickups)
    return [
        (1 - flows[r], sets[r], np.array([r]))
        for sets, flows in ((near, out + skips), (~far, into + skips))
        for r in np.flatnonzero((flows < 1 - _VIOLATED) & (graph.pickups != graph.deliveries))
    ]


def violated_crossings(
    graph: PlaceGraph,
    sets: dict[bytes, float],
    drives: np.ndarray,
    flow: np.ndarray,
    skips: np.ndarray,
    random: np.random.Generator,
) -> Crossings:
    """Cuts that these drives violate.

    `sets` gains the minimum cuts, and the neighbours of the sets that yielded some.
    """
    can = graph.carrying.hold(drives)
    found = _stranded(graph, drives, flow, can, skips)
    sets |= {inside.tobytes(): 1.0 for _, inside, _ in found if inside.tobytes() not in sets}
    for key in sorted(sets, key=lambda key: -sets[key] - 0.3 * random.random())[:_SETS_TRIED]:
        inside = np.frombuffer(key, bool)
        spans = _spans(graph, inside, drives, flow, can, skips)
        found += [(worth, inside, requests) for worth, requests in spans]
        sets[key] = max((worth for worth, _ in spans), default=0.0)
        for other in random.choice(len(inside), 2 if spans else 0):
            sets.setdefault((inside ^ (np.arange(len(inside)) == other)).tobytes(), sets[key])
    firsts, lasts, members, needs, uses = [], [], [], list[int](), np.zeros(len(graph.loads), int)
    for _, inside, requests in sorted(found, key=lambda entry: (-entry[0], min(entry[1].sum(), (~entry[1]).sum()))):
        if len(needs) < _MOST_CUTS and uses[requests].mean() < 4:
            uses[requests] += 1
            own, out = graph.carrying.only(requests), np.outer(inside, ~inside)
            firsts.append(np.where(out, own.first.min(axis=0), SUB_JOBS))
            lasts.append(own.last.max(axis=0))
            needs.append(vehicles_filled(graph.loads[requests] / graph.room, 0))
            members.append(own.requests.any(axis=0))
    cuts = (
        Crossings(np.array(firsts), np.array(lasts), np.array(needs, float), np.array(members))
        if needs
        else graph.no_crossings()
    )
    return cuts.only(cuts.need - cuts.hold(drives) @ flow - cuts.requests @ skips > _VIOLATED / 2)
