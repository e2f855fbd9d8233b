"""report.html: the map, the timeline and the bounds, in one file that needs no network."""

from __future__ import annotations

import datetime as dt
from html import escape
from itertools import accumulate
from pathlib import Path
from string import Template
from typing import Any

from plotly.colors import qualitative
from plotly.io import to_html

from pdptw_core.common.clock_change import on_the_dial
from pdptw_core.common.words import moment
from pdptw_core.dispatch._street_map import street_map
from pdptw_core.dispatch.calls import window_in_words
from pdptw_core.dispatch.itinerary import Trip, Visit, trips_of
from pdptw_core.dispatch.summary import cost_title, facts_of, title_of, warnings_of
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem

Figure = dict[str, Any]
_COLOURS = [*qualitative.D3, *qualitative.Dark24[6:]]
_CONFIG = {"displaylogo": False, "responsive": True, "modeBarButtons": [["toImage", "zoom2d", "pan2d", "resetScale2d"]]}
_LANES = 6
_GRID = {"gridcolor": "#e8ebf0", "zeroline": False, "automargin": True}


def write_report(path: Path, problem: Problem, plan: Plan) -> None:
    trips = trips_of(problem, plan)
    figures = {"bounds": _bounds(plan, cost_title(problem)), "timeline": _timeline(problem, trips)}
    parts = {"map": street_map(problem, plan, trips, _COLOURS)}
    for name, figure in figures.items():
        figure["layout"] |= {
            "plot_bgcolor": "white",
            "font": {"family": "system-ui, sans-serif"},
            "hovermode": "closest",
        }
        figure["layout"]["margin"] = {"t": 50, "r": 20, "b": 40, "l": 50}
        config, height = _CONFIG, figure["layout"]["height"]
        parts[name] = to_html(
            figure, config, False, False, full_html=False, validate=False, div_id=name, default_height=height
        )
    from plotly.offline import get_plotlyjs

    unserved = "".join(f"<tr><th>{escape(u.request)}</th><td>{escape(u.reason)}</td></tr>" for u in plan.unserved)
    page = Template(Path(__file__).with_name("_report.html").read_text(encoding="utf-8")).substitute(
        parts,
        title=escape(title_of(problem, plan)),
        warnings="".join(f'<p class="warning">{escape(text)}</p>' for text in warnings_of(problem, plan)),
        facts="".join(f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in facts_of(problem, plan)),
        unserved=f"<h2>Unserved</h2><table>{unserved}</table>" if unserved else "",
        plotly=get_plotlyjs(),
    )
    path.write_text(page, encoding="utf-8")


def _hover(problem: Problem, trip: Trip, visit: Visit) -> str:
    times = f"{moment(visit.start, problem.dial)}, window {window_in_words(visit.job, problem.dial)}"
    lines = (f"{trip.vehicle.id}: {visit.action} of {visit.request.id}", visit.place.name, times)
    return "<br>".join(escape(line, quote=False) for line in lines)


def _symbols(trip: Trip) -> list[str]:
    return ["triangle-up" if visit.action == "pickup" else "circle" for visit in trip.visits]


def _timeline(problem: Problem, trips: list[Trip]) -> Figure:
    midnight = dt.datetime.combine(problem.date or dt.date(2001, 1, 1), dt.time())
    first, last = min((trip.leaves for trip in trips), default=0), max((trip.done for trip in trips), default=1)
    margin = 0.03 * (last - first) + 1

    def at(minutes: float) -> str | float:
        minutes = on_the_dial(min(max(minutes, first - margin), last + margin), problem.dial)
        return (midnight + dt.timedelta(minutes=minutes)).isoformat(timespec="seconds") if problem.clock else minutes

    windows: Figure = {"x": [], "y": [], "mode": "lines", "line": {"color": "#c9d1de", "width": 4}, "hoverinfo": "skip"}
    shifts: Figure = {"x": [], "y": [], "mode": "lines", "line": {"color": "#555", "width": 1}, "hoverinfo": "skip"}
    breaks: Figure = {"x": [], "y": [], "mode": "lines", "line": {"color": "#2a9d5c", "width": 7}, "hoverinfo": "skip"}
    stops: Figure = {"x": [], "y": [], "text": [], "mode": "markers", "hoverinfo": "text"}
    marker: Figure = {"symbol": [], "color": [], "size": 8}
    for row, trip in enumerate(trips):
        shifts["x"] += [at(trip.leaves), at(trip.done), None]
        shifts["y"] += [row + 0.42, row + 0.42, None]
        if trip.break_start is not None:
            breaks["x"] += [at(trip.break_start), at(trip.break_start + trip.vehicle.break_minutes), None]
            breaks["y"] += [row + 0.42, row + 0.42, None]
        marker["symbol"] += _symbols(trip)
        marker["color"] += [_COLOURS[row % len(_COLOURS)]] * len(trip.visits)
        for position, visit in enumerate(trip.visits):
            lane = row - 0.33 + 0.125 * (position % _LANES)
            for opens, closes in visit.job.windows:
                windows["x"] += [at(opens), at(closes), None]
                windows["y"] += [lane, lane, None]
            stops["x"].append(at(visit.start))
            stops["y"].append(lane)
            stops["text"].append(_hover(problem, trip, visit))
    names = [escape(trip.vehicle.id[:30], quote=False) for trip in trips]
    rows = {
        "tickvals": list(range(len(trips))),
        "ticktext": names,
        "range": [len(trips) - 0.4, -0.6],
        "showgrid": False,
    }
    clock = {"side": "top", "mirror": "allticks"} | ({"tickformat": "%H:%M"} if problem.clock else {})
    layout = {
        "height": 110 + 54 * max(1, len(trips)),
        "showlegend": False,
        "xaxis": _GRID | clock,
        "yaxis": _GRID | rows,
    }
    return {"data": [windows, shifts, breaks, stops | {"marker": marker}], "layout": layout}


def _bounds(plan: Plan, unit: str) -> Figure:
    seconds = list(accumulate(r.seconds for r in plan.rounds))
    lines = {
        ("Best plan", "#1f3864"): [r.cost for r in plan.rounds],
        ("Lower bound", "#e07b00"): [r.lower_bound for r in plan.rounds],
    }
    data = [
        {"x": seconds, "y": values, "name": name, "mode": "lines+markers", "line": {"color": colour, "shape": "hv"}}
        for (name, colour), values in lines.items()
    ]
    axes = {"xaxis": _GRID | {"title": {"text": "Seconds"}}, "yaxis": _GRID | {"title": {"text": escape(unit)}}}
    return {"data": data, "layout": {"height": 340, **axes}}
