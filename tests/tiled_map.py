"""A synthetic region: copies of one extract side by side, with new IDs and names, and roads between them."""

import math
import re
import tempfile
from collections import Counter
from itertools import compress, pairwise, product
from pathlib import Path

import numpy as np
import osmium
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

_SYLLABLES = ("ber", "dal", "fen", "gor", "hil", "kum", "lar", "mos", "nev", "pra", "rud", "sol", "tin", "vax", "wes")
_NAMED = re.compile(r"(?<=[T,])(name|addr:street|addr:place|addr:city|addr:postcode)=([^, \n]+)")
_SHARED_STREETS = 3
"""So many of the commonest street names stay as they are, as every town of a real region has its Main Street."""


class Tiling:
    """Tile 0 is the source where it lies. The others follow to the east, and then row by row to the north."""

    def __init__(self, source, tiles):
        self.tiles, self.columns = tiles, math.ceil(math.sqrt(tiles))
        with tempfile.TemporaryDirectory() as folder:
            file = osmium.io.File(Path(folder, "all.opl"), "opl,add_metadata=false")
            with osmium.SimpleWriter(file) as writer:
                osmium.apply(source, writer)
            lines = Path(folder, "all.opl").read_text(encoding="utf-8").splitlines()
        by_kind = {kind: [line.split(" ") for line in lines if line[0] == kind] for kind in "nwr"}
        self._numbers = {fields[0]: n for own in by_kind.values() for n, fields in enumerate(own, 1)}
        self._stride = 10 ** len(str(len(lines))) * 100  # real IDs are far apart too
        self._nodes = [(self._numbers[n[0]], n[1], float(n[2][1:]), float(n[3][1:])) for n in by_kind["n"]]
        self._others = {kind: by_kind[kind] for kind in "wr"}
        self._leave_out_the_strays()
        kept = {node[0] for node in self._nodes}
        self._others["w"] = [way for way in by_kind["w"] if not kept.isdisjoint(self._nodes_of(way))]
        joined = self._joined_streets()
        self._ends = [pick(joined, key=lambda node: node[axis])[0] for axis in (2, 3) for pick in (min, max)]
        streets = Counter(name for line in lines for key, name in _NAMED.findall(line) if key == "addr:street")
        self._shared = {name for name, _ in streets.most_common(_SHARED_STREETS)}

    def _leave_out_the_strays(self):
        """An extract may have nodes far from its houses. Without them, the tiles lie as densely as a real region."""
        points = np.array([(y, x) for _, _, x, y in self._nodes])
        houses = np.array([(y, x) for _, tags, x, y in self._nodes if "addr:housenumber" in tags])
        houses = houses[(abs(houses - np.median(houses, axis=0)) < 0.2).all(axis=1)]
        low, high = houses.min(axis=0) - 0.01, houses.max(axis=0) + 0.01
        self._nodes = list(compress(self._nodes, ((low <= points) & (points <= high)).all(axis=1)))
        self.step, self._corners = tuple(high - low), (low, high)

    def has(self, point):
        return bool((self._corners[0] <= point).all() and (point <= self._corners[1]).all())

    def _nodes_of(self, way):
        return [self._numbers.get(node) for node in way[2][1:].split(",")]

    def _joined_streets(self):
        """The nodes of the most streets that hang together, and that all may use both ways."""
        roads = re.compile(r"highway=(primary|secondary|tertiary|residential|unclassified)(,|$)")
        ways = [
            way for way in self._others["w"] if roads.search(way[1]) and not re.search("access|vehicle|oneway", way[1])
        ]
        known = {node[0]: node for node in self._nodes}
        chains = map(self._nodes_of, ways)
        a, b = np.array([link for chain in chains for link in pairwise(chain) if known.keys() >= set(link)]).T
        size = max(known) + 1
        labels = connected_components(coo_array((np.ones(len(a)), (a, b)), (size, size)), directed=False)[1]
        return [known[n] for n in np.flatnonzero(labels == np.bincount(labels).argmax())]

    def shift(self, tile):
        """Of latitude and longitude."""
        row, column = divmod(tile, self.columns)
        return row * self.step[0], column * self.step[1]

    def renamed(self, key, name, tile):
        if not (tile and name) or name.replace(" ", "%20%") in self._shared:
            return name
        if key == "addr:postcode":
            return f"{tile:02d}{name}"
        row, column = divmod(tile, len(_SYLLABLES))
        return f"{_SYLLABLES[column].title()}{_SYLLABLES[row % len(_SYLLABLES)]}{name[0].lower()}{name[1:]}"

    def write(self, target):
        with osmium.SimpleWriter(osmium.io.File(Path(target), "pbf,add_metadata=false"), overwrite=True) as writer:
            for kind, tile in product("nwr", range(self.tiles)):
                text = "\n".join(self._lines(kind, tile))
                text = _NAMED.sub(lambda tag, tile=tile: f"{tag[1]}={self.renamed(tag[1], tag[2], tile)}", text)
                if text:
                    with osmium.io.Reader(osmium.io.FileBuffer(text.encode(), "opl")) as reader:
                        osmium.apply(reader, writer)
        return target

    def _lines(self, kind, tile):
        first, (north, east) = tile * self._stride, self.shift(tile)
        if kind == "n":
            return [f"n{first + n} {tags} x{x + east:.7f} y{y + north:.7f}" for n, tags, x, y in self._nodes]

        def renumbered(member):
            name, at, role = member.partition("@")
            return f"{name[0]}{first + self._numbers.get(name, self._stride - 1)}{at}{role}"

        lines = [
            f"{renumbered(name)} {tags} {members[0]}{','.join(map(renumbered, filter(None, members[1:].split(','))))}"
            for name, tags, members in self._others[kind]
        ]
        return lines + (self._roads_onward(tile) if kind == "w" else [])

    def _roads_onward(self, tile):
        west, east, south, north = self._ends
        links = [(east, tile + 1, west)] * bool((tile + 1) % self.columns) + [(north, tile + self.columns, south)]
        first = tile * self._stride
        return [
            f"w{first + self._stride - 9 + n} Thighway=primary Nn{first + own},n{other * self._stride + theirs}"
            for n, (own, other, theirs) in enumerate(links)
            if other < self.tiles
        ]
