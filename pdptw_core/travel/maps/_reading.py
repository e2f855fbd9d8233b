"""Takes an extract through osmium, which filters it and gives the ways their coordinates before Python sees them."""

from __future__ import annotations

import os
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import osmium
from osmium.filter import KeyFilter, TagFilter

from pdptw_core.travel.maps._paths import for_osmium
from pdptw_core.travel.maps._pieces import Pieces, apply
from pdptw_core.travel.maps._progress import Progress
from pdptw_core.travel.maps._spots import HOUSE_KEYS

_AREA_KEYS = (*HOUSE_KEYS, "natural", "waterway")
_INDEX_KEYS = (*_AREA_KEYS, "addr:interpolation", "highway", "place")
_CLASSES = ("vehicle", "motor_vehicle", "motorcar", "goods", "hgv", "bicycle")
_TURNS = ("restriction", *(f"restriction:{which}" for which in (*_CLASSES, "conditional")))
_ROAD_KEYS = ("highway", "route", "barrier", "traffic_calming", "access", *_CLASSES, *_TURNS)
_FIRST_PASS, _WEIGHT_OF_WAYS = 0.05, 4.0
"""The relations' share of the time; and how much longer a byte of ways takes than one of nodes."""


def read_through(path: Path, taker: Any, progress: Progress, folder_for_a_large_one: Path | None) -> None:
    """The `taker` gets the streets' relations, and then the nodes, ways and areas of the index.

    A large map has its nodes' coordinates in a file meanwhile, and leaves its roads in the folder as roads.osm.pbf.
    """
    pieces, areas = Pieces(path), osmium.area.AreaManager()
    streets = TagFilter(("type", "associatedStreet"), ("type", "street"))
    of_streets = osmium.make_simple_handler(relation=taker.spots.add_street_relation)
    for piece, share in pieces.with_shares():
        apply(piece, KeyFilter(*_AREA_KEYS), areas.first_pass_handler(), kinds=osmium.osm.RELATION)
        apply(piece, streets, of_streets, kinds=osmium.osm.RELATION)
        progress.has_done(_FIRST_PASS * share)
    with ExitStack() as stack:
        coordinates = osmium.NodeLocationsForWays(osmium.index.create_map(_store(folder_for_a_large_one)))
        coordinates.ignore_errors()
        handlers = [coordinates, areas.second_pass_handler(KeyFilter(*_AREA_KEYS), taker)]
        if folder_for_a_large_one:
            roads = osmium.io.File(
                for_osmium(folder_for_a_large_one / "roads.osm.pbf"), "pbf,locations_on_ways=true,add_metadata=false"
            )
            writer = stack.enter_context(osmium.SimpleWriter(roads))
            handlers += [KeyFilter(*_INDEX_KEYS, *_ROAD_KEYS), taker, KeyFilter(*_ROAD_KEYS), writer]
        else:
            handlers += [KeyFilter(*_INDEX_KEYS), taker]
        for piece, share in pieces.with_shares(_WEIGHT_OF_WAYS):
            apply(piece, *handlers)
            progress.has_done(_FIRST_PASS + (1 - _FIRST_PASS) * share)


def _store(folder: Path | None) -> str:
    """osmium cannot take every name. Without one, it uses a temporary file of the system."""
    if folder is None:
        return "flex_mem"
    file = os.fspath(folder / "coordinates")
    can_be_named = "," not in file and sys.platform != "win32"  # there it could not be deleted while osmium has it
    return f"sparse_file_array,{file}" if can_be_named else "sparse_file_array"
