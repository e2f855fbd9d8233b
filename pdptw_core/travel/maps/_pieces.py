"""An OpenStreetMap file in pieces that osmium reads one after another, so that the progress is known."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, BinaryIO

import osmium

from pdptw_core.travel.maps._paths import for_osmium

_PIECE_BYTES = 2_000_000
_LONGEST_HEADER = 65_536
_DATA_SIZE = 3
"""The number of that field in a block's header."""


class Pieces:
    """A .pbf is cut between its blocks. A file of another format is one piece. Damage raises RuntimeError."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._format = format_of(path)
        self._header = b""
        self._spans = [(0, 1)]
        if self._format == "pbf":
            with path.open("rb") as file:
                cuts = _cuts(file, path.stat().st_size)
                file.seek(0)
                self._header = file.read(cuts[0])
            self._spans = list(pairwise(cuts))

    def with_shares(self, weight_of_ways: float = 1.0) -> Iterator[tuple[Any, float]]:
        """Each piece, and the share that is done after it, if a byte of ways takes so many times one of nodes."""
        first_ways = 0 if weight_of_ways == 1 else bisect_left(self._spans[:-1], True, key=self._is_past_the_nodes)
        weights = [
            (end - start) * (weight_of_ways if n >= first_ways else 1) for n, (start, end) in enumerate(self._spans)
        ]
        for span, done in zip(self._spans, accumulate(weights), strict=True):
            yield self._piece(span), done / sum(weights)

    def _piece(self, span: tuple[int, int]) -> Any:
        if self._format != "pbf":
            return osmium.io.File(for_osmium(self._path), self._format)
        with self._path.open("rb") as file:
            file.seek(span[0])
            return osmium.io.FileBuffer(self._header + file.read(span[1] - span[0]), "pbf")

    def _is_past_the_nodes(self, span: tuple[int, int]) -> bool:
        return any(True for _ in osmium.FileProcessor(self._piece(span), osmium.osm.WAY | osmium.osm.RELATION))


def apply(piece: Any, *handlers: Any, kinds: Any = osmium.osm.ALL) -> None:
    with osmium.io.Reader(piece, kinds) as reader:
        osmium.apply(reader, *handlers)


def format_of(path: Path) -> str:
    """By its name, or else by its content."""
    if found := re.search(r"\.(pbf|osm|o5m|(?:osm\.)?(?:bz2|gz))$", path.name.lower()):
        return f"osm.{found[1]}" if found[1] in ("bz2", "gz") else found[1]
    with path.open("rb") as file:
        return "osm" if file.read(200).lstrip().startswith(b"<") else "pbf"


def _cuts(file: BinaryIO, size: int) -> list[int]:
    """Where the file's own header ends, and where each piece does."""
    cuts: list[int] = []
    while (position := file.tell()) < size:
        length = int.from_bytes(file.read(4))
        if length > _LONGEST_HEADER:
            raise RuntimeError(f"there is no block at byte {position:,}")
        end = position + 4 + length + _data_size(iter(file.read(length)))
        if end > size:
            raise RuntimeError("it ends too early")
        if not cuts or end == size or end > cuts[-1] + _PIECE_BYTES:
            cuts.append(end)
        file.seek(end)
    return cuts


def _data_size(header: Iterator[int]) -> int:
    """The header is a protocol buffer. Its other fields are bytes, each after its length."""
    while True:
        field, value = _number(header) >> 3, _number(header)
        if field == _DATA_SIZE:
            return value
        for _ in range(min(value, _LONGEST_HEADER)):
            next(header, None)


def _number(octets: Iterator[int]) -> int:
    value = 0
    for place, octet in enumerate(octets):
        value |= (octet & 0x7F) << 7 * place
        if octet < 0x80:
            return value
    raise RuntimeError("a block has no size")
