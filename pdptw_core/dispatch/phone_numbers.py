"""The numbers in a cell that can be dialled. Where it is unclear what a run of digits is, it gets no link."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

import phonenumbers

_PHONE = r"phone|(?<![^\W_])(tel|tél|tlf|cell|mob|gsm|handy|natel|fon\b|whatsapp|call|ring|rufn)|電話|电话|手機|手机"
_SAYS_PHONE = re.compile(_PHONE, re.IGNORECASE)
_SAYS_CONTACT = re.compile(r"conta[ct]t|kontakt", re.IGNORECASE)
_SAYS_OTHERWISE = re.compile(
    r"(fax|\b(no|nr|num|number|nummer|ref|id|code|pin|zip|order|account|acct|cust\w*|kd\w*|invoice|vat)\b|#)\W*$",
    re.IGNORECASE,
)
_NO_NUMBERS = re.compile(
    r"""(?<![\d.\-/])(
        (19|20)\d\d[-/.][01]?\d[-/.][0-3]?\d | [0-3]?\d[./][0-3]?\d[./]((19|20)?\d\d) | [0-3]\d-[0-3]\d-(19|20)\d\d
        | 24/7
        | [012]?\d([:.][0-5]\d)?\ ?-\ ?[012]?\d([:.][0-5]\d)?\ ?(uhr|uur|h|[ap]m)\b
        | [012]?\d:[0-5]\d(\ ?-\ ?[012]?\d:[0-5]\d)?
    )(?![.\-/]?\d) | (?<=\d)[ ,]*(x|ext\.?|extension|app\.|dw)\ ?\d+""",
    re.IGNORECASE | re.VERBOSE,
)
"""Dates, times and extensions."""
_RUN = re.compile(r"(?<![\w+@])\(?\+?\(?\d[\d ()./-]*\d(?![\w@])", re.ASCII)
_LONGEST_AREA_CODE, _FEWEST_DIGITS, _MOST_DIGITS = 6, 6, 13


class PhoneNumber(NamedTuple):
    """`dial` is for a tel: link. A national number is dialled as it is written, since the driver is in that country."""

    text: str
    dial: str


def is_for_calling(title: str) -> bool:
    return bool(_SAYS_PHONE.search(title) or _SAYS_CONTACT.search(title)) and "fax" not in title.lower()


def numbers_in(title: str, cell: str) -> list[PhoneNumber]:
    text = "".join(
        "-" if unicodedata.category(c) == "Pd" or c == "−" else c for c in unicodedata.normalize("NFKC", cell)
    )
    text = _NO_NUMBERS.sub(";", "".join(c for c in text if unicodedata.category(c) != "Cf"))
    found = []
    for run in _RUN.finditer(text):
        if _is_meant_for_calling(title, text[: run.start()], run[0]) and not _may_run_on(run[0], text[run.end() :]):
            found += [PhoneNumber(part, dial) for part in _parts(run[0]) if (dial := _dialled(part))]
    return list({number.dial: number for number in found}.values())


def _is_meant_for_calling(title: str, before: str, run: str) -> bool:
    """By the words just before it, or else by its column."""
    label = re.split(r"[\d;\n]", before)[-1][-25:]
    if otherwise := _SAYS_OTHERWISE.search(label):
        word_before = label[: otherwise.start()].split()[-1:]
        return not otherwise[0].lower().startswith("fax") and any(map(_SAYS_PHONE.search, word_before))  # "tel. no."
    if _SAYS_PHONE.search(label) or "fax" in title.lower():
        return bool(_SAYS_PHONE.search(label))
    if "+" in run or _SAYS_PHONE.search(title):
        return True
    return is_for_calling(title) and (run.startswith("0") or not run.isdecimal())


def _may_run_on(run: str, after: str) -> bool:
    """Whether its last digits may belong to the words after it, as in "555 0101 2 times"."""
    return bool(re.search(r"\d{4} \d\d?$| \d$", run) and re.match(r" [^\W\d]", after))


def _parts(run: str) -> Iterator[str]:
    """A slash or a bracket follows an area code, or else it begins something new."""
    parts = [""]
    for piece in re.split(r"(/|\(| - |  +)", run):
        own = re.sub(r"^\(?\+\d{1,3}\b|\(0\)", "", parts[-1])
        is_whole = len(phonenumbers.normalize_digits_only(own)) > _LONGEST_AREA_CODE
        if is_whole and piece.strip() in ("/", "(", "-", "") and piece:
            parts.append("(" if piece == "(" else "")
        else:
            parts[-1] += piece
    has_area_code = run.lstrip("(").startswith(("0", "+"))
    for position, part in enumerate(part.strip(" .-") for part in parts):
        # What follows a full number without an area code of its own cannot be dialled by itself.
        if not (position and has_area_code) or part.lstrip("(").startswith("0"):
            yield part if part.count("(") == part.count(")") else part.strip("()")


def _dialled(text: str) -> str:
    digits = phonenumbers.normalize_digits_only(text)
    if "+" not in text and not digits.startswith("00"):
        return digits if _FEWEST_DIGITS <= len(digits) <= _MOST_DIGITS and len(set(digits)) > 1 else ""
    try:
        number = phonenumbers.parse(re.sub(r"^\(?00", "+", text).replace("(0)", ""))
    except phonenumbers.NumberParseException:
        return ""
    is_whole = phonenumbers.is_possible_number_with_reason(number) == phonenumbers.ValidationResult.IS_POSSIBLE
    is_short_enough = len(str(number.national_number)) < _MOST_DIGITS
    return (
        phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164) if is_whole and is_short_enough else ""
    )
