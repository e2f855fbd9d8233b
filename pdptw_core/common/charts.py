"""A bar chart under a sheet's table."""

from __future__ import annotations

from openpyxl.chart import BarChart, Reference
from openpyxl.chart.label import DataLabelList
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties
from openpyxl.worksheet.worksheet import Worksheet

from pdptw_core.common.sheets import Page

_COLOURS = {1: ("1F3864",), 2: ("A9B8D4", "1F3864"), 3: ("A9B8D4", "1F3864", "E0A458")}
_MOST_LABELS = 21


def add_bar_chart(
    page: Page, title: str, rows: tuple[int, int], columns: tuple[int, int], form: str, source: Worksheet | None = None
) -> None:
    """Of these first and last `rows` and `columns`, here or on `source`. The first row and column 1 have the names."""
    sheet = source or page.sheet
    (header, last), (left, right) = rows, columns
    chart = BarChart(gapWidth=70)
    chart.add_data(Reference(sheet, left, header, right, last), titles_from_data=True)
    chart.set_categories(Reference(sheet, 1, header + 1, 1, last))
    chart.title = title
    chart.title.overlay = chart.x_axis.delete = chart.y_axis.delete = False
    chart.x_axis.tickLblPos = "low"
    chart.y_axis.number_format = "#,##0"
    chart.y_axis.majorGridlines.spPr = GraphicalProperties(ln=LineProperties(solidFill="E3E7EE"))
    values = [cell.value for row in sheet.iter_rows(header + 1, last, left, right) for cell in row if cell.value]
    if all(value > 0 for value in values):  # a bar begins at 0
        chart.y_axis.scaling.min = 0
    elif all(value < 0 for value in values):
        chart.y_axis.scaling.max = 0
    for series, colour in zip(chart.series, _COLOURS[len(chart.series)], strict=True):
        series.graphicalProperties.solidFill = colour
        series.invertIfNegative = False
        if (last - header) * len(chart.series) <= _MOST_LABELS:
            hidden = dict.fromkeys(("showSerName", "showCatName", "showLegendKey", "showPercent"), False)
            series.dLbls = DataLabelList(numFmt=form, showVal=True, **hidden)
    if len(chart.series) == 1:
        chart.legend = None
    else:
        chart.legend.position = "b"
    chart.width, chart.height = 24, 8
    page.sheet.add_chart(chart, f"A{page.row + 2}")
