"""python -m tests.benchmarks.addresses MAP...: how well and how fast addresses drawn from each extract are found."""

import random
import re
import resource
import sys
import time
import unicodedata
from collections import Counter, defaultdict
from contextlib import suppress
from itertools import permutations

import osmium

from pdptw_core.travel.addresses.found import NotFound, metres
from pdptw_core.travel.addresses.on_the_map import MapGeocoder
from pdptw_core.travel.addresses.words import key_of
from pdptw_core.travel.maps.extract import Extract
from pdptw_core.travel.maps.road_graph import RoadGraph

SHORT = {"Street": "St", "Avenue": "Ave.", "Road": "Rd", "Boulevard": "Blvd", "Place": "Pl", "strasse": "str."}


def middle_of(points):
    return tuple((min(axis) + max(axis)) / 2 for axis in zip(*points, strict=True))


def houses_of(path):
    houses = []
    for thing in osmium.FileProcessor(path).with_locations().with_filter(osmium.filter.KeyFilter("addr:housenumber")):
        if "addr:street" in thing.tags and not thing.is_relation():
            points = [(n.lat, n.lon) for n in ([thing] if thing.is_node() else thing.nodes) if n.location.valid()]
            parts = [thing.tags.get(f"addr:{key}", "") for key in ("street", "housenumber", "postcode", "city")]
            houses += [(*parts, middle_of(points))] if points else []
    return houses


def with_a_slip(street, rng):
    if not (
        letters := [i for i in range(1, len(street) - 1) if street[i : i + 2].isalpha() and street[i - 1].isalpha()]
    ):
        return street
    i = rng.choice(letters)
    head, tail = street[:i], street[i + 1 :]
    return rng.choice((head + tail, head + rng.choice("aeinrt") + tail, head + tail[0] + street[i] + tail[1:]))


def typed(house, way, rng):
    street, number, postcode, town = house[:4]
    if way == "typo":
        street = with_a_slip(street, rng)
    for long, short in SHORT.items() if way == "abbreviated" else ():
        street = street.replace(long, short)
    line = f"{number} {street}" if ("-" in number) != (way == "reordered") else f"{street} {number}"
    rng = rng or random.Random(0)
    line = {
        "company": f"{rng.choice(('Acme Ltd,', 'Blue Heron Bakery,', 'Nova AG'))} {line}",
        "floor": f"{line}{rng.choice((', 2nd floor', ' 3. OG', ', floor 4', ' Fl 1'))}",
        "unit": f"{line}{rng.choice((' Apt ', ', Unit ', ' #', ' Top '))}{rng.randint(1, 12)}",
        "unit first": f"{rng.choice(('Flat', 'Suite', 'Whg.'))} {rng.randint(1, 12)}{rng.choice(('', ','))} {line}",
    }.get(way, line)
    locality = town if way in ("town alone", "town first") and town else f"{postcode} {town}".strip()
    text = ", ".join(filter(None, (locality, line) if way == "town first" else (line, locality)))
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().upper() if way == "capitals" else text


def accuracy(geocoder, houses, count=1000, seed=0):
    """Counts, and the texts that went wrong."""
    rng, tally, wrong = random.Random(seed), Counter(), []
    ways = ("plain", "reordered", "capitals", "abbreviated", "typo", "company", "floor", "unit", "unit first")
    ways += ("town alone", "town first")
    known = {(key_of(house[0]), number) for house in houses for number in re.split("[;,]", house[1])}
    for turn, house in enumerate(rng.sample(houses, count)):
        text, absent = typed(house, ways[turn % len(ways)], rng), (house[0], house[1][:-1] + rng.choice("0123456789"))
        try:
            off = metres((found := geocoder.find(text))[:2], house[4])
            outcome = (
                "within 100 m" if off <= 100 else "wrong and exact" if off > 150 and found.how == "exact" else "off"
            )
            tally["exact"] += found.how == "exact"
        except NotFound as error:
            outcome, found = "refused", error
        tally[outcome] += 1
        wrong += [(outcome, text, found)] if outcome != "within 100 m" else []
        for lacking in (
            [absent]
            if (key_of(absent[0]), absent[1]) not in known and absent[1][0] != "0" and ";" not in absent[1]
            else []
        ) + [(f"Upper {house[0]}", house[1])]:
            tally["absent"] += 1
            try:
                if (found := geocoder.find(text := typed((*lacking, *house[2:]), "plain", rng))).how == "exact":
                    tally["absent and exact"] += 1
                    wrong.append(("absent", text, found))
            except NotFound:
                pass
    return tally, wrong


def in_shared_streets(geocoder, houses):
    """Each house of a street that two towns have, typed with the other town. Returns those that are wrongly exact."""
    towns, wrong, tried = defaultdict(lambda: defaultdict(list)), [], 0
    for house in houses:
        if house[3]:
            towns[key_of(house[0])][house[3]].append(house)
    for by_town in towns.values():
        for (_, own), (other, theirs) in permutations(by_town.items(), 2):
            for house in own[:3]:
                tried += 1
                with suppress(NotFound):
                    found = geocoder.find(text := typed((*house[:2], "", other), "plain", None))
                    is_there = any(metres(found[:2], there[4]) <= 150 for there in theirs)
                    wrong += [(text, found)] if found.how == "exact" and not is_there else []
    return tried, wrong


def main(path):
    houses, began = houses_of(path), time.monotonic()
    geocoder = MapGeocoder(extract := Extract(path))
    indexed = time.monotonic()
    RoadGraph(extract, "car")
    peaks = [resource.getrusage(who).ru_maxrss / 1024 for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    print(
        f"{path}: index {indexed - began:.1f} s, {peaks[0]:.0f} MB; roads {time.monotonic() - indexed:.1f} s, "
        f"{peaks[1]:.0f} MB"
    )
    tally, wrong = accuracy(geocoder, houses)
    print(dict(tally), *wrong[:25], sep="\n")
    tried, wrong = in_shared_streets(geocoder, houses)
    print(f"In the other town: {len(wrong)} of {tried} are wrongly exact", *wrong[:9], sep="\n")
    began, geocoder, points = time.monotonic(), MapGeocoder(extract), []
    for house in random.Random(1).sample(houses, 1000):
        try:
            points.append(geocoder.find(typed(house, "abbreviated", random.Random(0)))[:2])
        except NotFound:
            points.append(house[4])
    RoadGraph(extract, "car").table(points)
    print(f"1,000 addresses and their table: {time.monotonic() - began:.1f} s")


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        main(argument)
