"""Copies the roads within a box from a large map's file of roads, in a form that OSRM reads."""

from __future__ import annotations

from array import array
from collections.abc import Mapping
from typing import Any

import numpy as np
import osmium

from pdptw_core.travel.maps._pieces import apply

Bounds = tuple[float, float, float, float]
"""South, north, west and east."""
_NODES_AT_ONCE = 200_000


class Cutter:
    """A handler for osmium. Its file has the nodes with tags, the ways with their coordinates, and the relations."""

    def __init__(self, box: Bounds, wider_boxes: Mapping[str, Bounds], writer: Any) -> None:
        """The `wider_boxes` are for some kinds of road."""
        self._box = box
        self._wider_boxes = wider_boxes
        self._widest = max(wider_boxes.values(), key=lambda wider: wider[1])
        self._writer = writer
        self._tagged_nodes = array("q")
        self._nodes_of_ways = array("q")  # the ID, x and y of each
        self._ways = set[int]()

    def node(self, node: Any) -> None:
        if _lies_in(node.location, self._widest):
            self._tagged_nodes.append(node.id)
            self._writer.add_node(node)

    def way(self, way: Any) -> None:
        """It is kept if an end of it is in its box."""
        kind, nodes = way.tags.get("highway") or way.tags.get("route", ""), way.nodes
        box = self._wider_boxes.get(kind.removesuffix("_link"), self._box)
        ends = [nodes[0].location, nodes[-1].location] if len(nodes) else []
        if not (ends and ends[0].valid() and ends[1].valid()):  # the extract has cut it off
            ends = [node.location for node in nodes]
        if any(_lies_in(end, box) for end in ends):
            self._ways.add(way.id)
            self._writer.add_way(way)
            for node in nodes:
                if (location := node.location).valid():
                    self._nodes_of_ways.extend((node.ref, location.x, location.y))

    def relation(self, relation: Any) -> None:
        if any(member.type == "w" and member.ref in self._ways for member in relation.members):
            self._writer.add_relation(relation)

    def write_bare_nodes(self) -> None:
        """They come last, which OSRM does not mind. osmium takes them far faster as text than one by one."""
        nodes = np.frombuffer(self._nodes_of_ways, np.int64).reshape(-1, 3)
        nodes = nodes[np.unique(nodes[:, 0], return_index=True)[1]]
        nodes = nodes[~np.isin(nodes[:, 0], self._tagged_nodes)]
        for first in range(0, len(nodes), _NODES_AT_ONCE):
            some = nodes[first : first + _NODES_AT_ONCE].tolist()
            text = "".join(f"n{number} x{x / 1e7:.7f} y{y / 1e7:.7f}\n" for number, x, y in some)
            apply(osmium.io.FileBuffer(text.encode(), "opl"), self._writer)


def _lies_in(location: Any, box: Bounds) -> bool:
    south, north, west, east = box
    return bool(location.valid() and south <= location.lat <= north and west <= location.lon <= east)
