"""report.html: the map, the timeline and the bounds, in one file that needs no network."""

from __future__ import annotations

import datetime as dt
import math
from html import escape
from itertools import accumulate
from pathlib import Path
from string import Template
from typing import Any

from plotly.colors import qualitative
from plotly.io import to_html

from pdptw_core.common.words import moment
from pdptw_core.dispatch.itinerary import Trip, Visit, trips_of
from pdptw_core.dispatch.summary import facts_of, title_of, warnings_of
from pdptw_core.plan import Plan
from pdptw_core.problem import Place, Problem

Figure = dict[str, Any]
_COLOURS = [*qualitative.D3, *qualitative.Dark24[6:]]
_CONFIG = {"displaylogo": False, "responsive": True, "modeBarButtons": [["toImage", "zoom2d", "pan2d", "resetScale2d"]]}
_LANES = 6
_GRID = {"gridcolor": "#e8ebf0", "zeroline": False, "automargin": True}


def write_report(path: Path, problem: Problem, plan: Plan) -> None:
    trips = trips_of(problem, plan)
    figures = {"bounds": _bounds(plan), "timeline": _timeline(problem, trips), "map": _map(problem, plan, trips)}
    parts = {}
    for name, figure in figures.items():
        if figure is None:
            parts[name] = "<p>The places have no coordinates, so there is no map.</p>"
            continue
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
        title=escape(title_of(problem)),
        warnings="".join(f'<p class="warning">{escape(text)}</p>' for text in warnings_of(problem, plan)),
        facts="".join(f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in facts_of(problem, plan)),
        vehicles="".join(f"<option>{escape(trip.vehicle.id)}</option>" for trip in trips),
        unserved=f"<h2>Unserved</h2><table>{unserved}</table>" if unserved else "",
        plotly=get_plotlyjs(),
    )
    path.write_text(page, encoding="utf-8")


def _hover(problem: Problem, trip: Trip, visit: Visit) -> str:
    closes = moment(visit.job.closes, problem.clock) if math.isfinite(visit.job.closes) else "open"
    times = f"{moment(visit.start, problem.clock)}, window {moment(visit.job.opens, problem.clock)} to {closes}"
    lines = (f"{trip.vehicle.id}: {visit.action} of {visit.request.id}", visit.place.name, times)
    return "<br>".join(escape(line, quote=False) for line in lines)


def _symbols(trip: Trip) -> list[str]:
    return ["triangle-up" if visit.action == "pickup" else "circle" for visit in trip.visits]


def _map(problem: Problem, plan: Plan, trips: list[Trip]) -> Figure | None:
    latitudes = [place.latitude for place in problem.places if place.latitude is not None]
    if not latitudes and all(place.x is None for place in problem.places):
        return None

    def points(places: list[Place], **trace: Any) -> Figure:
        x, y = ([getattr(p, axis) for p in places] for axis in (("longitude", "latitude") if latitudes else ("x", "y")))
        return {"type": "scatter", "x": x, "y": y, "hoverinfo": "text", "connectgaps": True, **trace}

    traces = []
    for turn, trip in enumerate(trips):
        start, end = (
            [problem.places[trip.vehicle.start]],
            [problem.places[p] for p in [trip.vehicle.end] if p is not None],
        )
        stops, colour = [visit.place for visit in trip.visits], _COLOURS[turn % len(_COLOURS)]
        own = {"meta": turn, "legendgroup": str(turn), "name": escape(trip.vehicle.id, quote=False)}
        faint = {"color": colour, "width": 1, "dash": "dot"}
        legs = [start[0], stops[0], Place(""), stops[-1], *end]
        traces.append(points(legs, mode="lines", line=faint, showlegend=False, connectgaps=False, **own))
        marker, text = (
            {"symbol": _symbols(trip), "size": 9},
            [_hover(problem, trip, v) for v in trip.visits],
        )
        line = {"color": colour, "width": 2}
        traces.append(points(stops, mode="lines+markers", line=line, marker=marker, text=text, **own))
    left = [problem.request_by_id[entry.request] for entry in plan.unserved]
    marks = {
        ("Depot", "square", "black"): [
            (problem.places[p].name, p) for p in {vehicle.start for vehicle in problem.vehicles}
        ],
        ("Unserved", "x", "red"): [(r.id, job.place) for r in left for job in (r.pickup, r.delivery) if job],
    }
    for (name, symbol, colour), found in marks.items():
        places, text = [problem.places[p] for _, p in found], [escape(label, quote=False) for label, _ in found]
        traces.append(
            points(places, mode="markers", name=name, text=text, marker={"symbol": symbol, "size": 11, "color": colour})
        )
    stretch = 1 / max(0.05, math.cos(math.radians(sum(latitudes) / len(latitudes)))) if latitudes else 1
    return {
        "data": traces,
        "layout": {"height": 680, "xaxis": _GRID, "yaxis": _GRID | {"scaleanchor": "x", "scaleratio": stretch}},
    }


def _timeline(problem: Problem, trips: list[Trip]) -> Figure:
    midnight = dt.datetime.combine(problem.date or dt.date(2001, 1, 1), dt.time())
    first, last = min((trip.leaves for trip in trips), default=0), max((trip.done for trip in trips), default=1)
    margin = 0.03 * (last - first) + 1

    def at(minutes: float) -> str | float:
        minutes = min(max(minutes, first - margin), last + margin)
        return (midnight + dt.timedelta(minutes=minutes)).isoformat(timespec="seconds") if problem.clock else minutes

    windows: Figure = {"x": [], "y": [], "mode": "lines", "line": {"color": "#c9d1de", "width": 4}, "hoverinfo": "skip"}
    shifts: Figure = {"x": [], "y": [], "mode": "lines", "line": {"color": "#555", "width": 1}, "hoverinfo": "skip"}
    stops: Figure = {"x": [], "y": [], "text": [], "mode": "markers", "hoverinfo": "text"}
    marker: Figure = {"symbol": [], "color": [], "size": 8}
    for row, trip in enumerate(trips):
        shifts["x"] += [at(trip.leaves), at(trip.done), None]
        shifts["y"] += [row + 0.42, row + 0.42, None]
        marker["symbol"] += _symbols(trip)
        marker["color"] += [_COLOURS[row % len(_COLOURS)]] * len(trip.visits)
        for position, visit in enumerate(trip.visits):
            lane = row - 0.33 + 0.125 * (position % _LANES)
            windows["x"] += [at(visit.job.opens), at(visit.job.closes), None]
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
    return {"data": [windows, shifts, stops | {"marker": marker}], "layout": layout}


def _bounds(plan: Plan) -> Figure:
    seconds = list(accumulate(r.seconds for r in plan.rounds))
    lines = {
        ("Best plan", "#1f3864"): [r.cost for r in plan.rounds],
        ("Lower bound", "#e07b00"): [r.lower_bound for r in plan.rounds],
    }
    data = [
        {"x": seconds, "y": values, "name": name, "mode": "lines+markers", "line": {"color": colour, "shape": "hv"}}
        for (name, colour), values in lines.items()
    ]
    axes = {"xaxis": _GRID | {"title": {"text": "Seconds"}}, "yaxis": _GRID | {"title": {"text": "Cost in minutes"}}}
    return {"data": data, "layout": {"height": 340, **axes}}
