"""Which stage is next, and how long its turn may be. The figures are in `thresholds.py`."""

from __future__ import annotations

import math
from collections.abc import Iterator

from pdptw_core.model.depots import is_mostly_single_stops
from pdptw_core.model.network import ProblemData
from pdptw_core.under.pricing.fleet import affordable
from pdptw_core.under.proof import Turn
from pdptw_core.under.relaxations.lanes import first_lanes
from pdptw_core.under.stages.base import Setting
from pdptw_core.under.thresholds import THRESHOLDS


def next_turn(setting: Setting, limit: float) -> Turn | None:
    """None when no stage has more to give. Each has one turn."""
    proof = setting.proof
    turns = _turns(setting, limit) if proof.only is None else proof.only
    return next((turn for turn in turns if turn not in proof.finished), None)


def first_pricing(data: ProblemData) -> Turn:
    """The pricer that this day is likely to need first."""
    return Turn.TRIPS if data.net.requests > THRESHOLDS.tiny_day and is_mostly_single_stops(data) else Turn.ROUTES


def _turns(setting: Setting, limit: float) -> Iterator[Turn]:
    """In their order. What follows a turn is decided only once that has finished."""
    data, proof, requests = setting.data, setting.proof, setting.data.net.requests
    is_about_cost = setting.goal.rank is None
    if setting.parts:
        yield Turn.PARTS
        return
    if requests <= THRESHOLDS.tiny_day:
        yield Turn.ROUTES
    if setting.from_depots:
        if is_about_cost:
            yield Turn.FLOW
        if is_about_cost and THRESHOLDS.smallest_for_an_ascent <= requests <= THRESHOLDS.largest_for_trips:
            yield Turn.ASCENT
        if requests <= THRESHOLDS.largest_for_trips:
            yield Turn.TRIPS
        is_close = is_about_cost and proof.bound > THRESHOLDS.close * limit
        if requests > THRESHOLDS.few_customers and (is_close or not setting.is_small):
            return
    if setting.is_small and affordable(data) and Turn.ROUTES not in proof.finished:
        yield Turn.QUICK_ROUTES
    if not proof.branches.solved:
        yield from _turns_before_pricing(setting, limit)
    if affordable(data) and not proof.is_beyond_pricing and not proof.branches.ended:
        yield Turn.ROUTES
    if not proof.branches.ended:
        yield Turn.LAST_LINKS


def _turns_before_pricing(setting: Setting, limit: float) -> Iterator[Turn]:
    proof = setting.proof
    if setting.goal.rank is None and setting.few_places:
        yield Turn.PLACES
    elif Turn.SUBSET not in proof.finished:
        if Turn.LINKS not in proof.finished and _lanes_promise_more(setting, limit):
            yield Turn.LANES
        if setting.is_small or setting.groups is None or not _wants_a_subset(setting, limit):
            yield Turn.LINKS
    if Turn.ROUTES not in proof.finished and _wants_a_subset(setting, limit):
        yield Turn.SUBSET


def _lanes_promise_more(setting: Setting, limit: float) -> bool:
    data, proof = setting.data, setting.proof
    in_reach = data.costs_are_times and (data.metric or data.net.requests <= THRESHOLDS.largest_for_links)
    if setting.goal.rank is not None or setting.is_small or not (in_reach and setting.limits.use_partition):
        return False
    if proof.lanes or Turn.LANES in proof.finished:
        return True
    return first_lanes(data, setting.limits.seconds).promise > max(proof.bound, THRESHOLDS.haulage * limit)


def _wants_a_subset(setting: Setting, limit: float) -> bool:
    """Walks ignore capacity, and which vehicle is which."""
    data = setting.data
    if not (data.costs_are_times and data.net.requests >= THRESHOLDS.smallest_for_subsets and setting.is_bulky):
        return False
    has_room = setting.proof.bound <= THRESHOLDS.close * limit or not setting.is_small or setting.few_places
    return has_room and affordable(setting.day_for_subsets)


def share_of(turn: Turn, setting: Setting, limit: float) -> float:
    """The share of the run's time after which the turn is over, though its stage could go on."""
    requests, seconds = setting.data.net.requests, setting.limits.seconds
    if turn is Turn.FLOW:
        return THRESHOLDS.flow_on_a_small_day if setting.is_small else THRESHOLDS.flow_share
    if turn is Turn.TRIPS and requests <= THRESHOLDS.routes_beat_trips:
        return THRESHOLDS.trips_before_routes
    if turn is Turn.PLACES and setting.is_small:
        return THRESHOLDS.places_share
    if turn is Turn.QUICK_ROUTES:
        is_split = len(setting.proof.branches.open or ()) > 1
        return max(THRESHOLDS.quick_seconds / seconds, THRESHOLDS.quick_split if is_split else THRESHOLDS.quick_share)
    return _share_of_links(setting, limit) if turn is Turn.LINKS else math.inf


def _share_of_links(setting: Setting, limit: float) -> float:
    """The walks go on while they gain, unless pricing promises more."""
    proof, most = setting.proof, THRESHOLDS.links_seconds / setting.limits.seconds
    if _wants_a_subset(setting, limit):
        leads = not setting.is_small and proof.claim.stage == "links" and setting.groups is None
        return THRESHOLDS.links_while_leading if leads else min(THRESHOLDS.links_before_a_subset, most)
    if setting.is_small and proof.bound > (THRESHOLDS.close if setting.is_bulky else THRESHOLDS.very_close) * limit:
        outclassed = proof.links is not None and proof.links.bound < THRESHOLDS.outclassed * proof.branches.bound
        return min(THRESHOLDS.links_outclassed if outclassed else THRESHOLDS.links_before_routes, most)
    return math.inf
