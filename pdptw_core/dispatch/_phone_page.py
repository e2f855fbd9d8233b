"""One small page for a driver's phone, with that driver's stops and no others."""

from __future__ import annotations

import re
from html import escape
from pathlib import Path

from pdptw_core.common.words import duration, moment
from pdptw_core.dispatch.calls import (
    Call,
    break_in_words,
    break_position,
    calls_of,
    day_in_words,
    details,
    load_in_words,
    loading_list,
    map_link,
    remarks,
    tight_in_words,
    trip_title,
    window_in_words,
)
from pdptw_core.dispatch.itinerary import Trip, Visit
from pdptw_core.dispatch.split_lines import joined_visits
from pdptw_core.plan import Plan
from pdptw_core.problem import Place, Problem

MARK = '<meta name="generator" content="pdptw">'
_PHONE = re.compile(r"\+?\(?\d[\d ()./-]{5,20}\d")
_PHONE_TITLE = re.compile(r"phone|\btel|mobil|handy|gsm|conta[ct]t|kontakt|電話|电话", re.IGNORECASE)


def phone_page(problem: Problem, plan: Plan, trip: Trip) -> str:
    calls, title = calls_of(trip), escape(trip_title(problem, plan, trip))
    sections = [_call(problem, plan, call, calls) for call in calls]
    if (position := break_position(trip, calls)) is not None:
        words = f"{break_in_words(trip, problem.dial)} Break, {duration(trip.vehicle.break_minutes)}"
        sections.insert(position, f'<section class="break"><h2>{words}</h2></section>')
    if trip.vehicle.end is not None:
        end = problem.places[trip.vehicle.end]
        sections.append(
            f"<section><h2>{moment(trip.done, problem.dial)} Finish at {escape(end.name)}</h2>{_way_to(end)}</section>"
        )
    notes = "".join(f'<p class="remark">{escape(text)}</p>' for text in remarks(problem, plan, trip))
    top = f"<title>{title}</title><h1>{title}</h1><p>{escape(day_in_words(problem, trip, calls))}</p>{notes}"
    return "\n".join([Path(__file__).with_suffix(".html").read_text(encoding="utf-8"), top, *sections, "</html>\n"])


def _way_to(place: Place) -> str:
    return f'<a href="{escape(link)}">Navigate</a>' if (link := map_link(place)) else ""


def _call(problem: Problem, plan: Plan, call: Call, calls: list[Call]) -> str:
    place, at_depot = call.place, any(call.visits[0].job.place == vehicle.start for vehicle in problem.vehicles)
    parts = [f"<h2>{call.number}. {moment(call.visits[0].start, problem.dial)} {escape(place.name)}</h2>"]
    parts += [f"<p>{escape(place.address)}</p>"] if place.address not in ("", place.name) else []
    for visit in (visit for visit in call.visits if visit.loading):
        parts.append(f"<p>Begin loading by {moment(visit.start - visit.loading, problem.dial)}.</p>")
    listed = loading_list(call, calls) if len(call.of("pickup")) > 1 else []
    numbers: dict[str, str] = {}

    def order(visit: Visit, lead: str) -> str:
        notes = details(visit, only_its_own=at_depot and visit.action == "pickup").splitlines()
        for title, _, text in (note.partition(": ") for note in notes):
            for number in _PHONE.findall(text) if _PHONE_TITLE.search(title) else ():
                numbers[re.sub(r"\(0\)|[^\d+]", "", number)] = number
        window = window_in_words(visit.job, problem.dial)
        facts = [
            f"load {load_in_words(problem, visit.request.load)}" if any(visit.request.load) else "",
            "" if window == "any time" else window,
        ]
        more = escape("".join(f", {fact}" for fact in facts if fact))
        small = "".join(f'<br><span class="small">{escape(note)}</span>' for note in notes)
        small = (f' <b class="tight">{tight}</b>' if (tight := tight_in_words(visit)) else "") + small
        return f"<b>{lead}order {escape(visit.request.id)}</b>{more}{small}"

    delivered = {v.request.id for later in calls for v in later.visits if v.action == "delivery"}
    own = (v for v in call.visits if v.action == "delivery" or not (listed and v.request.id in delivered))
    for visit in joined_visits(own):
        parts.append(f"<p>{order(visit, 'Pick up ' if visit.action == 'pickup' else 'Deliver ')}</p>")
    if listed:
        items = "".join(f"<li>{order(visit, f'For stop {later.number}: ')}</li>" for visit, later in listed)
        parts.append(f"<p>{'Reload' if call.is_reload else 'Load'} in this order:</p><ol>{items}</ol>")
    parts += [_way_to(place), *(f'<a href="tel:{digits}">Call {escape(text)}</a>' for digits, text in numbers.items())]
    past = ' class="past"' if plan.now is not None and call.leaves < plan.now else ""
    return f"<section{past}>{''.join(parts)}</section>"
