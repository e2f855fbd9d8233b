"""What calamine leaves out: errors, unsaved formulas, formats, hidden rows, strike-through, a sheet's true extent."""

from __future__ import annotations

import datetime as dt
import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from xml.etree import ElementTree

from pdptw_core.intake.cells.cell import Broken, letters
from pdptw_core.intake.files._formats import adds_meaning, format_showing

_CELL = re.compile(rb'<c\b[^>]*?\br="([A-Z]+)(\d+)"([^>]*)>(.*?)</c>', re.DOTALL)
_TABLE, _OFFICE = (
    "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}",
    "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}",
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_LONG_SHEET = 1100


@dataclass
class Parts:
    """`last` is the lowest row and the rightmost column that hold a value, where that could be far out."""

    broken: dict[tuple[int, int], Broken] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)
    struck: set[tuple[int, int]] = field(default_factory=set)
    formats: dict[tuple[int, int], str] = field(default_factory=dict)  # only those that add to the number
    formulas: dict[tuple[int, int], bool] = field(default_factory=dict)  # whether the saved value is 0
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    last: tuple[int, int] = (0, 0)
    epoch: dt.date = dt.date(1899, 12, 30)


def _column(name: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(name))) - 1


def _with_references(xml: bytes) -> bytes:
    """Some programs leave out where a row or cell is, if it follows the one before."""
    row = column = 0

    def placed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        stated = re.search(rb'\br="([A-Z]*)(\d+)"', tag[0])
        if tag[1] == b"row":
            row, column = int(stated[2]) if stated else row + 1, -1
        else:
            column = _column(stated[1]) if stated else column + 1
        where = f"{letters(column)}{row}" if tag[1] == b"c" else str(row)
        return tag[0] if stated else b'<%b r="%b"%b' % (tag[1], where.encode(), tag[2])

    return re.sub(rb"<(c|row)\b([^>]*>)", placed, xml)


def _sheet_xml(archive: zipfile.ZipFile, name: str) -> tuple[bytes, bool]:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = {
        e.get("Id"): e.get("Target", "") for e in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    }
    entry = next(e for e in book.iterfind(".//{*}sheet") if e.get("name") == name)
    target = links[next(value for key, value in entry.attrib.items() if key.endswith("}id"))]
    xml = archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
    if prefix := re.search(rb"<(\w+:)worksheet\b", xml[:2000]):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    if re.search(rb"<(?:c|row)(?:>| (?![^>]*\br=))", xml):
        xml = _with_references(xml)
    return xml, any(e.get("date1904") in ("1", "true") for e in book.iterfind(".//{*}workbookPr"))


def _struck_styles(archive: zipfile.ZipFile) -> list[bytes]:
    if "xl/styles.xml" not in archive.namelist() or b"strike" not in (xml := archive.read("xl/styles.xml")):
        return []
    styles = ElementTree.fromstring(xml)
    marks = (font.find("{*}strike") for font in styles.iterfind("{*}fonts//{*}font"))
    fonts = {str(i) for i, mark in enumerate(marks) if mark is not None and mark.get("val") not in ("0", "false")}
    return [b"%d" % i for i, style in enumerate(styles.iterfind("{*}cellXfs//{*}xf")) if style.get("fontId") in fonts]


def _meaningful_formats(archive: zipfile.ZipFile) -> dict[bytes, str]:
    """By the number of the style."""
    if "xl/styles.xml" not in archive.namelist() or b"formatCode" not in (xml := archive.read("xl/styles.xml")):
        return {}
    styles = ElementTree.fromstring(xml)
    codes = {e.get("numFmtId"): e.get("formatCode", "") for e in styles.iterfind("{*}numFmts/{*}numFmt")}
    used = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs//{*}xf"))
    return {b"%d" % i: code for i, code in enumerate(used) if adds_meaning(code)}


def _styled(xml: bytes, styles: Iterable[bytes]) -> dict[tuple[int, int], bytes]:
    cells = re.findall(rb'<c\b(?=[^>]*\bs="(%b)")[^>]*?\br="([A-Z]+)(\d+)"' % b"|".join(styles), xml)
    return {(int(row) - 1, _column(column)): style for style, column, row in cells}


def xlsx_parts(archive: zipfile.ZipFile, name: str) -> Parts:
    """The XML is searched, not parsed, so that a million formatted rows cost next to nothing."""
    xml, in_1904 = _sheet_xml(archive, name)
    parts = Parts(epoch=dt.date(1904, 1, 1)) if in_1904 else Parts()
    xml = xml[: xml.find(b"</c>", max(0, *(xml.rfind(end) for end in (b"</v>", b"</is>", b"</f>")))) + 4]
    for mark in (rb't="e"', rb"<f[ >/]"):
        for found in re.finditer(mark, xml):
            if cell := _CELL.match(xml, xml.rfind(b"<c ", 0, found.start())):
                value, formula = (re.search(rb"<%b\b[^>]*>([^<]+)</" % tag, cell[4]) for tag in (b"v", b"f"))
                at = int(cell[2]) - 1, _column(cell[1])
                if b't="e"' in cell[3]:
                    parts.broken[at] = Broken(value[1].decode() if value else "#N/A")
                elif not value and b"<is" not in cell[4] and not (b't="str"' in cell[3] and b"<v" in cell[4]):
                    parts.broken[at] = Broken("=" + html.unescape(formula[1].decode() if formula else ""), True)
                else:
                    parts.formulas[at] = bool(value and value[1] == b"0" and b't="b"' not in cell[3])
    # XlsxWriter saves 0 for every formula, and asks Excel to calculate on opening.
    if parts.formulas and all(parts.formulas.values()) and b"fullCalcOnLoad" in archive.read("xl/workbook.xml"):
        parts.broken |= dict.fromkeys(parts.formulas, Broken("=…", True))
    if formats := _meaningful_formats(archive):
        parts.formats = {at: formats[style] for at, style in _styled(xml, formats).items()}
    for found in re.finditer(rb'hidden="(?:1|true)"', xml):
        if row := re.match(rb'<row\b[^>]*?\br="(\d+)"', xml[(tag := xml.rfind(b"<", 0, found.start())) : tag + 300]):
            parts.hidden.add(int(row[1]) - 1)
    if styles := _struck_styles(archive):
        parts.struck = set(_styled(xml, styles))
    if (last := _CELL.match(xml, max(0, xml.rfind(b"<c ")))) and int(last[2]) > _LONG_SHEET:
        columns = set(re.findall(rb'<c r="([A-Z]+)[^>]*(?<!/)><[vif]', xml))
        parts.last = int(last[2]) - 1, max(map(_column, columns), default=0)
    return parts


def xls_parts(data: bytes, name: str) -> Parts:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO())
    sheet = book.sheet_by_name(name)
    parts = Parts(epoch=dt.date(1904, 1, 1)) if book.datemode else Parts()
    parts.hidden = {row for row, info in sheet.rowinfo_map.items() if info.hidden}
    struck = {i for i, font in enumerate(book.font_list) if font.struck_out}
    styles = {style.xf_index for style in book.xf_list if style.font_index in struck}
    codes = {style.xf_index: book.format_map[style.format_key].format_str or "" for style in book.xf_list}
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if styles and sheet.cell_xf_index(row, column) in styles:
                parts.struck.add((row, column))
            if kind == xlrd.XL_CELL_NUMBER and adds_meaning(code := codes[sheet.cell_xf_index(row, column)]):
                parts.formats[row, column] = code
            if kind == xlrd.XL_CELL_ERROR:
                parts.broken[row, column] = Broken(xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A"))
    return parts


def ods_parts(archive: zipfile.ZipFile) -> dict[str, Parts]:
    sheets, parts, row, struck = {}, Parts(), 0, set[str]()
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_STYLE}style":
            if any(part.get(f"{_STYLE}text-line-through-style", "none") != "none" for part in element):
                struck.add(element.get(f"{_STYLE}name", ""))
        elif element.tag == f"{_TABLE}table":
            sheets[element.get(f"{_TABLE}name", "")], parts, row = parts, Parts(), 0
        elif element.tag == f"{_TABLE}table-row":
            rows = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            _ods_row(element, row, rows, struck, parts)
            row += rows
            element.clear()
    return sheets


def _ods_row(element: ElementTree.Element, row: int, rows: int, struck_styles: set[str], parts: Parts) -> None:
    column = 0
    for cell in element:
        columns, formula = int(cell.get(f"{_TABLE}number-columns-repeated", 1)), cell.get(f"{_TABLE}formula")
        if formula or cell.get(f"{_OFFICE}value-type"):
            parts.last = row + rows - 1, max(parts.last[1], column + columns - 1)
            if cell.get(f"{_CALC}value-type") == "error":
                parts.broken[row, column] = Broken("".join(cell.itertext()) or "#N/A")
            elif formula and not cell.get(f"{_OFFICE}value-type") and not len(cell):
                parts.broken[row, column] = Broken(formula.removeprefix("of:"), True)
            elif cell.get(f"{_OFFICE}value-type") == "float":
                if formula:
                    parts.formulas[row, column] = cell.get(f"{_OFFICE}value") == "0"
                if code := format_showing("".join(cell.itertext()).strip()):
                    parts.formats |= {
                        (row + r, column + c): code for r in range(min(rows, 9999)) for c in range(min(columns, 99))
                    }
            down, across = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if down * across > 1:
                parts.merged.append((row, column, row + down - 1, column + across - 1))
            if cell.get(f"{_TABLE}style-name") in struck_styles:
                parts.struck.add((row, column))
            if element.get(f"{_TABLE}visibility", "visible") != "visible":
                parts.hidden.add(row)
        column += columns
