"""Rounded capacity cuts: trips enter a set of customers at least as often as its loads fill vehicles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.model.jit import kernel

_VIOLATED = 0.03
_STEPS_IN_ALL = 300_000


class Cuts(NamedTuple):
    """Sets of customers. The depot is in none."""

    inside: np.ndarray  # [cut, node]
    need: np.ndarray  # [cut]: how often every plan enters it

    def only(self, keep: np.ndarray) -> Cuts:
        return Cuts(self.inside[keep], self.need[keep])

    def joined(self, other: Cuts) -> Cuts:
        return Cuts(np.vstack([self.inside, other.inside]), np.append(self.need, other.need))

    def entered_by(self, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """[cut, link]"""
        return self.inside[:, targets] & ~self.inside[:, origins]

    def earnings(self, duals: np.ndarray) -> np.ndarray:
        """[node, node]: the duals of the sets that each link enters."""
        inside = self.inside[duals > 0].astype(float)
        weighted = inside * duals[duals > 0, None]
        return weighted.sum(axis=0) - inside.T @ weighted


def vehicles_filled(shares: np.ndarray, skipped: int) -> int:
    """How many vehicles the loads with these shares of one need, if the `skipped` largest stay behind."""
    served = np.sort(shares)[: max(0, len(shares) - skipped)]
    return max(1, int(np.ceil(served.sum() * (1 - 2e-9)))) if len(served) else 0


def cuts_of(shares: np.ndarray, sets: list[np.ndarray], skipped: int) -> Cuts:
    """For plans that leave out at most `skipped` customers."""
    inside = np.zeros((len(sets), len(shares) + 1), bool)
    for row, members in zip(inside, sets, strict=True):
        row[members] = True
    return Cuts(inside, np.array([vehicles_filled(shares[members], skipped) for members in sets], float))


class Support(NamedTuple):
    """The links between customers that an LP's solution uses, in either direction, and the scratch space of `_grow`."""

    first: np.ndarray  # [customer]: where its links begin in `other` and `flow`
    other: np.ndarray
    flow: np.ndarray
    entered: np.ndarray  # [customer]: all the flow into it
    share: np.ndarray  # [customer]: of a vehicle
    tied: np.ndarray  # [customer]: its flow with the set; -1 once it is a member
    border: np.ndarray


@kernel
def _grow(support: Support, seed: int, weight: float, order: np.ndarray, violation: np.ndarray) -> int:
    """Grow a set from the seed, each time by the customer that is most tied to it, or heavy by `weight`.

    Fills in the members in their order, and by how much each of the sets on the way is violated. Returns how many.
    """
    tied, border, size, waiting, entered, share = support.tied, support.border, 0, 1, 0.0, 0.0
    border[0] = seed
    while waiting and size < len(order):
        best, most = 0, -np.inf
        for place in range(waiting):
            customer = border[place]
            gain = tied[customer] - support.entered[customer] + weight * support.share[customer]
            if gain > most:
                best, most = place, gain
        customer, waiting = border[best], waiting - 1
        border[best] = border[waiting]
        entered, share = entered + support.entered[customer] - tied[customer], share + support.share[customer]
        order[size], violation[size], tied[customer] = customer, max(1.0, np.ceil(share - 1e-9)) - entered, -1.0
        size += 1
        for link in range(support.first[customer], support.first[customer + 1]):
            other = support.other[link]
            if tied[other] == 0:
                border[waiting] = other
                waiting += 1
            if tied[other] >= 0:
                tied[other] += support.flow[link]
    return size


def violated_sets(
    shares: np.ndarray, links: np.ndarray, flow: np.ndarray, skipped: int, most: int, random: np.random.Generator
) -> Cuts:
    """Up to `most` cuts that this flow on `links[2, link]` violates, no two much alike. The depot is last."""
    n = len(shares)
    between = (links < n).all(axis=0)
    ends, amounts = np.hstack([links[:, between], links[::-1, between]]), np.tile(flow[between], 2)
    by_origin = np.argsort(ends[0], kind="stable")
    first, entered = np.searchsorted(ends[0, by_origin], np.arange(n + 1)), np.bincount(links[1], flow, n + 1)
    scratch = np.zeros(n), np.zeros(n, np.int64)
    support = Support(first, ends[1, by_origin], amounts[by_origin], entered, shares, *scratch)
    order, violation, found = np.zeros(n, np.int64), np.zeros(n), list[tuple[float, np.ndarray]]()
    for seed in random.permutation(n).tolist():
        support.tied[:] = 0.0
        steps = n if random.random() * n * n < _STEPS_IN_ALL / 2 else _STEPS_IN_ALL // (2 * n)
        size = _grow(support, seed, random.random(), order[:steps], violation)
        # A small set makes a short row, so it is worth more than a large one that is violated as much.
        for worth in (violation[:size] / np.arange(1, size + 1) ** power for power in (0.1, 0.7)):
            if violation[last := int(worth.argmax())] > _VIOLATED:
                found.append((violation[last] / (last + 1) ** 0.3, order[: last + 1].copy()))
    chosen, inside = list[np.ndarray](), np.zeros((most, n), bool)
    for _, members in sorted(found, key=lambda entry: -entry[0]):
        shared = inside[: len(chosen), members].sum(axis=1)
        if (shared < 0.8 * np.maximum(len(members), [len(other) for other in chosen])).all():
            inside[len(chosen), members] = True
            chosen.append(members)
            if len(chosen) == most:
                break
    cuts = cuts_of(shares, chosen, skipped)
    return cuts.only(cuts.need - cuts.entered_by(*links) @ flow > _VIOLATED / 2)
