"""An address as words, each in one spelling, so that `Hauptstraße` and `HAUPT STR.` are the same."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_SPELLINGS = {
    "st": "street str strasse straat saint sankt sint",
    "ave": "avenue av avenida avda avinguda avd",
    "rd": "road",
    "blvd": "boulevard bd bld bvd boul",
    "dr": "drive doktor doctor",
    "ln": "lane laan",
    "pl": "place platz plaza plein pza placa",
    "ct": "court",
    "ter": "terrace terr",
    "pkwy": "parkway pky",
    "hwy": "highway",
    "tpke": "turnpike tpk",
    "expy": "expressway expwy",
    "sq": "square",
    "cir": "circle",
    "cres": "crescent",
    "cl": "close",
    "gdns": "gardens",
    "trl": "trail",
    "mt": "mount",
    "ft": "fort",
    "n": "north",
    "s": "south",
    "e": "east",
    "w": "west",
    "ne": "northeast",
    "nw": "northwest",
    "se": "southeast",
    "sw": "southwest",
    "g": "gasse",
    "wg": "weg",
    "c": "calle carrer",
    "r": "rue rua",
    "ch": "chemin",
    "rte": "route",
    "v": "via",
    "pzza": "piazza",
    "ul": "ulica",
    "ste": "sainte",
    "prof": "professor",
}
_SPELLINGS |= {
    str(n): word
    for n, word in enumerate(["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth"], 1)
}
_USUAL = {spelling: usual for usual, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_ENDING = re.compile(r"(.{2,}?)(strasse|straat|str|gasse|platz|plein|weg|laan)")
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "æ": "a", "œ": "o", "ı": "i", "'": "", "’": "", "–": "-"})
_WORD = re.compile(r"\d+(?:-\d+|/\d+)*[^\W\d_]*|[^\W\d_]+|#")

UNIT_WORDS = frozenset(
    [
        "#",
        "apt",
        "apartment",
        "app",
        "unit",
        "suite",
        "ste",
        "flat",
        "room",
        "rm",
        "floor",
        "fl",
        "flr",
        "level",
        "bldg",
        "building",
        "dock",
        "door",
        "gate",
        "box",
        "og",
        "eg",
        "ug",
        "stock",
        "etage",
        "geschoss",
        "obergeschoss",
        "top",
        "tur",
        "wohnung",
        "whg",
        "piso",
        "planta",
        "puerta",
        "piano",
        "scala",
        "verdieping",
        "hoog",
        "rear",
        "ground",
    ]
)
"""A number beside one of these is not the house's."""
NUMBER_WORDS = frozenset(["nr", "no", "nro", "num", "number", "nummer", "numero"])
COMPANY_WORDS = frozenset(
    [
        "ag",
        "gmbh",
        "kg",
        "ohg",
        "anstalt",
        "est",
        "ltd",
        "limited",
        "inc",
        "llc",
        "llp",
        "corp",
        "co",
        "plc",
        "bv",
        "nv",
        "sa",
        "sarl",
        "srl",
        "sl",
        "spa",
        "ab",
    ]
)


def plain(text: str) -> str:
    """Lower case, without accents. Since ü may be typed as u or as ue, both become u."""
    letters = (
        c
        for c in unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN_LETTERS))
        if not unicodedata.combining(c)
    )
    return re.sub(r"([aou])e", r"\1", "".join(letters))


_PLAIN_USUAL = {plain(spelling): usual for spelling, usual in _USUAL.items()}


def typed_words(text: str) -> list[str]:
    """The words as they were typed, but plain, and with 212th as 212."""
    spaced = re.sub(r"(?<=\d) ?([-/]) ?(?=\d)", r"\1", plain(text))
    return [re.sub(r"(?<=\d)(st|nd|rd|th)$", "", word) for word in _WORD.findall(spaced)]


@lru_cache(maxsize=1 << 16)
def usual(word: str) -> str:
    """A word's part of a key. A number is set off, so that `2 12 Street` is not `212 Street`."""
    if word not in _PLAIN_USUAL and (compound := _ENDING.fullmatch(word)):
        return compound[1] + _PLAIN_USUAL[compound[2]]
    word = _PLAIN_USUAL.get(word, word)
    return f"<{word}>" if word[0].isdigit() else word


@lru_cache(maxsize=1 << 16)
def key_of(name: str) -> str:
    """What all spellings of a street or a town have in common."""
    return "".join(map(usual, typed_words(name)))


def number_key(number: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"\s|(?<=\d)-(?=[^\W\d])", "", plain(number)))


def postcode_key(postcode: str) -> str:
    return re.sub(r"^[a-z]{1,2}-|(?<=\d{5})-\d{4}$|\W", "", plain(postcode))
