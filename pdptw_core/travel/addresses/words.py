"""An address as words, each in one spelling, so that `Hauptstraße` and `HAUPT STR.` are the same."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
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
    "ул": "улица вулиця вул",
    "пр": "проспект просп пркт",
    "пер": "переулок провулок пров",
    "бул": "бульвар бр",
    "пл": "площадь площа",
    "наб": "набережная",
    "ш": "шоссе",
}
_SPELLINGS |= {
    str(n): word
    for n, word in enumerate(["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth"], 1)
}
_USUAL = {spelling: usual for usual, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_ENDING = re.compile(r"(.{2,}?)(strasse|straat|str|gasse|platz|plein|weg|laan)")
_PLAIN_LETTERS = str.maketrans("øłđæœı–臺號區樓縣", "oldaoi-台号区楼县", "'’")
_UNSPACED = "\u3040-\u30ff\u3400-\u9fff"
"""In these scripts each sign counts as a word."""
_LETTER = rf"[^\W\d_{_UNSPACED}]"
_WORD = re.compile(rf"\d+(?:[-/]\d+)*(?:{_LETTER}?(?:[кс]\d+)+|{_LETTER}*)|{_LETTER}+|[{_UNSPACED}#]")
_ORDINAL = re.compile(r"(\d+)(?:st|nd|rd|th)")
NAMED = "="
"""A house's name is filed as a number that begins with this."""
_NUMERALS = "一二三四五六七八九十"
_REWRITTEN: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (r"(?<=\d) 1/2\b", "hlf"),  # a half counts like a letter
    (r"(?<=\d) ?(/|-) ?(?=\d)", r"\1"),
    (r"(?<=\d)号?(?:之|番地?)(?=\d)", "-"),
    (rf"[{_NUMERALS}](?=段|丁目|楼)", lambda numeral: str(_NUMERALS.index(numeral[0]) + 1)),
    (r"(?<=\d)([а-я]?)[ ,]*(?:корпус|корп|к)\.? ?(?=\d)", r"\1к"),
    (r"(?<=\d)([а-я]?)[ ,]*(?:строение|стр|с)\.? ?(?=\d)", r"\1с"),
    (r"\b(пр|б)-(к?т|р)\b", lambda short: "пр" if short[1] == "пр" else "бул"),
)
_PATTERNS = [(re.compile(pattern), replacement) for pattern, replacement in _REWRITTEN]


def _words(text: str) -> frozenset[str]:
    return frozenset(plain(text).split())


def plain(text: str) -> str:
    """Lower case, without accents. Since ü may be typed as u or as ue, both become u."""
    letters = (
        c
        for c in unicodedata.normalize("NFKD", text.casefold().replace("½", " 1/2").translate(_PLAIN_LETTERS))
        if not unicodedata.combining(c)
    )
    return re.sub(r"([aou])e", r"\1", "".join(letters))


_PLAIN_USUAL = {plain(spelling): usual for spelling, usual in _USUAL.items()}


FLOOR_WORDS = _words("floor fl flr og obergeschoss stock etage piso piano hoog этаж эт 楼 階 室")
"""Their number may come first."""
UNIT_WORDS = FLOOR_WORDS | _words(
    "# apt apartment app appt apto unit suite ste flat room rm level lot bldg building block dock door gate box eg ug "
    "geschoss top tür stiege wohnung whg planta puerta scala int interno verdieping bus bte rear ground lok lokal "
    "кв квартира оф офис подъезд"
)
"""A number beside one of these is not the house's."""
NUMBER_WORDS = _words("n nr no nro num number nummer numero č čp д дом буд 号 番")
TOWN_WORDS = _words("г гор город м пос")
LANE_SIGNS = _words("巷 弄 段 丁")
"""The number before one of these is a part of the street's name."""
COMPANY_WORDS = _words("ag gmbh kg ohg anstalt est ltd limited inc llc llp corp co plc bv nv sa sarl srl sl spa ab")
NUMBER_FIRST = _words(
    "street st road rd avenue ave av lane ln drive dr way close court ct place pl row terrace crescent boulevard blvd "
    "highway hwy square parkway gardens grove hill walk rue chemin allée quai impasse"
)
"""Streets with these words are in countries that write the house's number before the name."""
_MOVABLE = _words("ул пр пер бул пл наб ш ul")


def is_unspaced(word: str) -> bool:
    return "\u3040" <= word[:1] <= "\u9fff"


def in_one_spelling(text: str) -> str:
    """Plain, and with each house number as one word."""
    text = plain(text)
    for pattern, replacement in _PATTERNS:
        text = pattern.sub(replacement, text)
    return text


def words_in(spelled: str) -> list[str]:
    """Of a text that is `in_one_spelling`."""
    return _WORD.findall(spelled)


def without_ordinal(word: str) -> str:
    """212th is 212."""
    ordinal = _ORDINAL.fullmatch(word)
    return ordinal[1] if ordinal else word


def typed_words(text: str) -> list[str]:
    return [without_ordinal(word) for word in words_in(in_one_spelling(text))]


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


def halves_of(name: str) -> list[str]:
    """A name in two languages, and each of them alone."""
    return list(dict.fromkeys([name, *filter(key_of, re.split(r" [-/–] ", name))]))


def other_keys(name: str) -> set[str]:
    """Where the word for "street" may stand first or last, people also leave it out."""
    words = [usual(word) for word in typed_words(name)]
    movable = [word for word in words if word in _MOVABLE]
    rest = "".join(word for word in words if word not in _MOVABLE)
    return {rest, movable[0] + rest, rest + movable[0]} if len(movable) == 1 and rest else set()


@lru_cache(maxsize=1 << 16)
def number_key(number: str) -> str:
    joined = re.sub(r"\s|(?<=\d)[-/](?=[^\W\d])|[号番]$", "", in_one_spelling(number))
    return re.sub(r"(?<!\d)0+(?=\d)", "", joined)


def postcode_key(postcode: str) -> str:
    return re.sub(r"^[a-z]{1,2}-|(?<=\d{5})-\d{4}$|\W", "", plain(postcode))
