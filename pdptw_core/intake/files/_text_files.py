"""CSV and TSV files: which encoding, which delimiter, and the rows."""

from __future__ import annotations

import codecs
import csv
import io
import re
from itertools import islice

from pdptw_core.intake.cells.cell import Log, Sheet
from pdptw_core.intake.columns.catalogue import is_known
from pdptw_core.intake.faults import refusal

_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))
_NOT_LATIN = ["cp950", "gb18030", "cp932", "cp949", "cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
_AS_UTF_8 = 'Save it as "CSV UTF-8", or name its encoding with --encoding or in the settings.'
_END = "\uffff"
"""A last line of our own, which a quotation that is never closed takes in."""
_MOST_CELLS = 8_000_000


def read_text(name: str, data: bytes, encoding: str | None, log: Log) -> Sheet:
    text = _decoded(name, data, encoding, log).lstrip("\ufeff").rstrip("\x1a")
    if "\x00" in text or text.lstrip().startswith(("<", "%PDF", "{\\rtf")):
        raise refusal(name, "This is no spreadsheet, or it is damaged.", "Save it again as .xlsx or .csv.")
    stated = re.match(r'"?sep=(.)"?[\r\n]+', text)
    text = text[stated.end() :] if stated else text
    delimiter = stated[1] if stated else max(",;\t|", key=lambda mark: _fit(text[:200_000], mark))
    if text.count(delimiter) + text.count("\n") > _MOST_CELLS:
        raise refusal(name, f"The file has more than {_MOST_CELLS:,} cells.", "Keep only the day's requests in it.")
    rows: list[list[str]] = []
    try:
        lines = io.StringIO(f"{text}\n{_END}", newline="")
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t"):
            if row == [_END]:
                break
            if any(value.endswith(_END) or _swallowed_rows(value, delimiter, rows) for value in row):
                raise csv.Error
            rows.append(row)
    except csv.Error:
        cause = f"A quotation mark in row {len(rows) + 1} is never closed, so the rows after it cannot be told apart."
        raise refusal(name, cause, "Close it or remove it.") from None
    return Sheet(name, rows, delimiter=delimiter, cut_short=not text.endswith(("\n", "\r")))


def _swallowed_rows(value: str, delimiter: str, before: list[list[str]]) -> bool:
    """A cell may hold line breaks, but between two stray quotation marks lie lines that look like whole rows."""
    if "\n" not in value and "\r" not in value:
        return False
    width = max(map(len, before[-5:]), default=0)
    return width > 2 and any(
        len(re.findall(rf"{re.escape(delimiter)}(?! )", line)) >= min(3, width - 1) for line in value.splitlines()[1:]
    )


def _fit(text: str, delimiter: str) -> tuple[int, int]:
    try:
        rows = list(islice(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter), 40))
    except csv.Error:
        return 0, 0
    return max((sum(map(is_known, row[:100])) for row in rows), default=0), sum(map(len, rows))


def _decoded(name: str, data: bytes, stated: str | None, log: Log) -> str:
    """A byte order mark and valid UTF-8 speak for themselves; the setting decides the rest."""
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 5:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[0:400:2].count(0) else "utf-16-be"
    if encoding is None and (_decodes(data, "utf-8") or data.startswith(codecs.BOM_UTF8)):
        encoding = "utf-8"
    try:
        text = data.decode(chosen := encoding or stated or _guess(data))
    except LookupError:
        raise refusal(name, f"There is no encoding {stated!r}.", "Give one such as cp1252 or big5.") from None
    except UnicodeError:
        raise refusal(name, "The file is damaged, or its text is in an unexpected encoding.", _AS_UTF_8) from None
    if not encoding and not stated:
        example = re.search(r"[^,;\t\r\n]{0,15}[^\x00-\x7f][^,;\t\r\n]{0,15}", text)
        words = f'The file does not say its encoding. {chosen} is a guess, and gives "{example and example[0]}".'
        log.note(name, f"{words} If that looks wrong: {_AS_UTF_8}", warning=True)
    return text


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _guess(data: bytes) -> str:
    """Statistical detectors need more text than a few names, so the commonest cases are told by their byte ranges."""
    sample = b" ".join(re.findall(rb"[^,;\t\r\n]*[\x80-\xff][^,;\t\r\n]*", data[:100_000])) or data
    pairs, runs = re.findall(rb"[\x81-\xff].", sample + b" "), re.findall(rb"[\x80-\xff]+", sample)
    latin = sum(len(run) for run in runs if len(run) <= 2) > 0.7 * sum(map(len, runs))
    everyday_big5 = sum(0xA1 <= pair[0] <= 0xC6 for pair in pairs) >= 0.9 * len(pairs)
    if (
        everyday_big5
        and _decodes(data, "cp950")
        and not re.search(r"[^\x00-\x7f][a-z]|[a-z][^\x00-\x7f]", data.decode("cp950"))
    ):
        return "cp950"
    if latin:
        central = not _decodes(data, "cp1252") or re.search(rb"[a-z][\xa3\xa5\xb3\xb9\xbf][a-z]|\xa3[a-z\xf3]", sample)
        return "cp1250" if central else "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=[codec for codec in _NOT_LATIN if _decodes(data, codec)] or None).best()
    return best.encoding if best and _decodes(data, best.encoding) else "cp1252"
