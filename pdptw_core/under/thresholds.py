"""Every figure by which the prover decides what to do next. None of them bears on whether a bound is valid."""

from __future__ import annotations

from dataclasses import dataclass

from pdptw_core.under.limits import ProofLimits


@dataclass
class Thresholds:
    """A *share of the gap* is of the way from the LP's value, or the bound, to the cutoff."""

    # The size and shape of the day, in requests
    tiny_day: int = 8
    """Whole routes decide it at once, under every rule."""
    routes_beat_trips: int = 14
    """Up to here they still decide it within seconds, should the trips not."""
    few_customers: int = 30
    """Up to here they may close a gap that the trips leave."""
    small_day: int = 130
    """Up to here a day of paired requests may be easy to price."""
    smallest_for_subsets: int = 16
    """Below this, all are priced as fast as some."""
    largest_for_two_resources: int = 250
    """Beyond this, trips' labels with both time and load may not fit, so the load alone gives a bound first."""
    smallest_for_an_ascent: int = 250
    """Below this, the LP is quick enough to find the first duals itself."""
    largest_for_links: int = 1200
    largest_for_trips: int = 1500
    """Beyond these, one step takes minutes."""
    bulky: float = 0.05
    """Where the mean load is less of a vehicle, capacity hardly binds, and a subset adds nothing to the links."""
    most_of_the_day: float = 0.8
    """A subset of this share prices no faster than the whole."""

    # Bounds, as shares of the cutoff
    haulage: float = 0.4
    """Where the lanes promise less, the links do better."""
    close: float = 0.8
    """A relaxation that proves this leaves little for a coarser one to add."""
    very_close: float = 0.92
    """Where loads are small, labels are many, and only walks as good as this can prune them."""
    outclassed: float = 0.7
    """Walks that prove less than this share of what pricing has will not catch up."""
    slight_refinement: float = 0.002
    """The walks end when two refinements close less than this share of the gap."""
    slight_before_pricing: float = 0.1
    """The same while pricing is waiting for its turn."""

    # Turns, as shares of the time limit
    flow_share: float = 0.1
    flow_on_a_small_day: float = 0.004
    """There the trips overtake it within a second."""
    trips_before_routes: float = 0.1
    places_share: float = 0.05
    """On a small day, where pricing does better."""
    quick_seconds: float = 3.0
    quick_share: float = 0.06
    """An easy day has solved its root by the later of these."""
    quick_split: float = 0.4
    """Where vehicles cost more than driving, the other stages are weak, and passes are many and cheap."""
    links_before_routes: float = 0.15
    links_before_a_subset: float = 0.08
    links_outclassed: float = 0.02
    links_seconds: float = 15.0
    """The walks have had most of their gain by then. None of the three shares above is longer."""
    links_while_leading: float = 0.6
    """On a large day, for as long as they hold the best bound."""

    # Labels
    quick_labels: int = 1 << 18
    """About a second's worth."""
    labels_per_second: int = 250_000
    """A pass may take half of the time that is left."""

    # Column generation
    radius_for_trips: float = 0.2
    """Of the box, as a share of a job's mean dual. A wider box lets the duals swing, and a narrower one creeps."""
    radius_for_routes: float = 0.1
    """Their labels outgrow the cap at duals that are far from the optimum's."""
    stalled: float = 0.005
    """Three rounds that lower the LP by less than this share have explored the box well enough."""
    slow: float = 0.03
    """Three rounds that lower it by less than this share of the gap show well enough where it cheats."""
    ripe: float = 0.85
    """An early exact pass must promise this share of the way from the best bound to the LP's value."""
    ripe_when_scaled: float = 0.6
    """The same at duals that are scaled down, where a pass is much quicker."""
    worth_an_exact_pass: float = 0.3
    """It must also close this share of the gap."""
    farthest_cutoff: float = 1.3
    """Times the LP's value. A gap to a cutoff beyond that, as on a subset of the requests, counts only so far."""
    dear_pass: int = 1 << 16
    """Labels. Before such a pass the hardest guess is made, so that it does not promise in vain."""
    unproved: float = 0.3
    """While the LP is above the bound by this share of the gap, proving that gains more than tightening it."""
    last_call: float = 6.0
    """With time for fewer exact passes than this on each open node, only proving what its LP has gained will show."""
    near: float = 0.05
    """The LP has settled when the bound is within this share of the gap of it."""

    # The ascent. A temperature is a share of a route's mean cost.
    first_temperature: float = 0.005
    """The smoothing costs about three times this share of the bound."""
    proving_temperature: float = 0.0015
    """Above this, an exact pass would soon be outdone."""
    last_temperature: float = 0.0002
    """Below this, cuts and memory gain more than cooling."""
    settled_at_a_temperature: float = 1.5
    """Times the temperature: the share of its cost that a guessed column may still gain."""
    ascent_stride: float = 0.05
    """As a share of a job's mean dual. With a longer one, many more columns gain."""
    few_for_an_ascent: int = 30
    """A guess that finds fewer columns is too rough."""
    smoothed_columns: int = 8
    """For each job. The dearer ones are hardly used."""

    # Cuts
    patience: int = 2
    """One round of cuts often gains nothing and the next much, so a means is given up only after so many."""
    slight_cuts: float = 0.02
    """A round is in vain if it closes less than this share of the gap."""
    slight_before_the_fleet: float = 0.06
    """The same while a number of vehicles is fractional, since a split on that gains much."""
    gain_for_labels: float = 0.06
    """Subset rows multiply the labels. Where those are many, a round must close this share or be undone."""
    light_burden: float = 0.25
    """Below this share of the affordable labels, no round is undone."""
    often_broken: float = 0.35
    """Labels keep a further rule once this share of the LP's trips break it. A rare breach gains the LP little."""
    slack_kept: float = 0.1
    """A cut that is as tight as this would soon be violated again."""
    labels_per_second_of_the_run: int = 4_000
    """While a pass has more, its labels get no more rules or subset rows. Each round may double them."""
    burden_for_memory: float = 2.0
    """Memory gains more than those, so it grows up to so many times these labels."""

    # The cutoff and the tree
    gap_for_narrowing: float = 0.06
    """As a share of the cutoff. Under a wider gap nearly all links stay."""
    gap_for_a_first_list: float = 0.015
    """As a share of the cutoff. A list that narrow is often short, and then quicker than subset rows in the labels."""
    gap_shrunk: float = 0.7
    """Links are removed, or a list is tried, again only when the gap has shrunk to this share."""
    ahead: float = 0.15
    """A node is put aside when it is ahead of the lowest by this share of its gap."""
    always_listed: int = 12
    """Up to so many requests, a list is quicker than any split."""
    largest_list: float = 4e7
    """Routes times jobs. It is a table in memory."""
    largest_model: int = 6_000
    """The MILP decides on so many routes within seconds."""
    candidates: int = 6
    """The links that strong branching tries. Each costs two LPs."""

    def columns_kept(self, jobs: int) -> int:
        """More make each LP slower than pricing them again would be."""
        return 250 + 3 * jobs

    def labels_for_a_first_list(self, in_a_pass: int) -> int:
        """A power of two, so that spaces are reused. A second try gets four times as many."""
        return max(2 * self.quick_labels, 1 << (3 * in_a_pass).bit_length())

    def affordable_labels(self, limits: ProofLimits) -> float:
        return self.labels_per_second_of_the_run * limits.seconds


THRESHOLDS = Thresholds()
