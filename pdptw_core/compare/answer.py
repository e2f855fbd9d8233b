"""A comparison in a manager's words."""

from __future__ import annotations

from pdptw_core.common.words import count, some
from pdptw_core.compare.outcome import Comparison, LostOrder, Saving


def answer(comparison: Comparison) -> list[str]:
    """The first sentence is the answer, and the others say how sure it is and which orders it concerns."""
    saving, days = comparison.saving(), len(comparison.days)
    if saving is None:
        return [*_where_they_serve_differently(comparison), *_orders(comparison)]
    a_day = Saving(*(figure / days for figure in saving))
    subject = "the day costs" if days == 1 else "a day costs, on average,"
    lines = [f"{comparison.scenarios[-1]}, {subject} {_range(a_day, comparison.unit)}."]
    if saving.in_cents().least == saving.in_cents().most:
        lines.append("That is proved.")
    else:
        found = _difference(a_day.found, comparison.unit)
        lines.append(f"It is proved that the best possible plans lie in that range. The plans found cost {found}.")
        if any(side.lower_bound for day in comparison.days for side in day.sides):
            lines[-1] += " A longer time limit may narrow the range."
    if days > 1:
        lines.append(f"{'Both' if days == 2 else f'All {days}'} days together cost {_range(saving, comparison.unit)}.")
    served = f"Both fleets serve {count(comparison.served(0), 'order')}"
    unserved = sum(len(day.sides[0].unserved) for day in comparison.days)
    lines.append(
        f"{served}, and leave {unserved:,} unserved. {_of_the_most(comparison)}"
        if unserved
        else f"{served}, which is all."
    )
    if any(day.sides[0].leaves_parts or day.sides[-1].leaves_parts for day in comparison.days):
        lines.append("The range is for plans that carry as many loads, with each part of a split order as one.")
    elif not _is_the_most_proved(comparison):
        lines[-1] += " The range is for serving this many."
    return [*lines, *_orders(comparison)]


def _where_they_serve_differently(comparison: Comparison) -> list[str]:
    more = comparison.served(-1) - comparison.served(0)
    alike = [day.savings[-1] for day in comparison.days if day.savings[-1]]
    on = f" on {len(comparison.days) - len(alike)} of {len(comparison.days)} days" if len(comparison.days) > 1 else ""
    what = f"{count(abs(more), 'more order' if more > 0 else 'order')} {'is' if abs(more) == 1 else 'are'}"
    fate = f"{what} {'served' if more > 0 else 'no longer served'}" if more else "other orders or parts are served"
    lines = [f"{comparison.scenarios[-1]}, {fate}{on}, so the costs cannot be compared."]
    lines.append(_of_the_most(comparison))
    if alike:
        a_day = Saving(*(figure / len(alike) for figure in Saving.in_all(alike)))
        others = "The other day costs" if len(alike) == 1 else f"The other {len(alike)} days cost, on average,"
        lines.append(f"{others} {_range(a_day, comparison.unit)}.")
    return lines


def _is_the_most_proved(comparison: Comparison) -> bool:
    return comparison.most_served_proved(0) and comparison.most_served_proved(-1)


def _of_the_most(comparison: Comparison) -> str:
    if any(side.leaves_parts for day in comparison.days for side in (day.sides[0], day.sides[-1])):
        return "The planner counts each part of a split order, so it is not proved that no plan completes more orders."
    if not _is_the_most_proved(comparison):
        return "It is not proved that no plan serves more."
    has_ranks = any(day.sides[0].has_ranks for day in comparison.days)
    unless = " without dropping an order that matters more" if has_ranks else ""
    return f"It is proved that neither fleet can serve more{unless}."


def _orders(comparison: Comparison) -> list[str]:
    def named(day: str, order: LostOrder) -> str:
        return f"{order.id} ({order.customer}{f', {day}' if len(comparison.days) > 1 else ''})"

    lost = [named(day.name, order) for day in comparison.days for order in day.lost]
    gained = [named(day.name, order) for day in comparison.days for order in day.gained]
    lists = {"No longer served": lost, "Served only with the change": gained}
    return [f"{title}: {some(names)}." for title, names in lists.items() if names]


def _difference(saving: float, unit: str) -> str:
    return (
        "the same" if not round(saving, 2) else f"{abs(saving):,.2f}{_after(unit)} {'less' if saving > 0 else 'more'}"
    )


def _range(saving: Saving, unit: str) -> str:
    found, least, most = saving.in_cents()
    if least == most:
        return _difference(found, unit)
    if least < 0 < most:
        return f"between {_difference(most, unit)} and {_difference(least, unit)}"
    small, large = sorted((abs(least), abs(most)))
    return f"between {f'{small:,.2f}' if small else 0} and {large:,.2f}{_after(unit)} {'less' if most > 0 else 'more'}"


def _after(unit: str) -> str:
    return "" if unit == "money" else f" {unit}"
