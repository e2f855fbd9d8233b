"""The names of weekdays, in the languages that carriers write."""

from __future__ import annotations

import re

from pdptw_core.intake.cells.cell import Unreadable
from pdptw_core.intake.cells.names import folded

_NAMES = (
    "monday mondays mon mo montag montags ma maandag lundi lun lunes lunedì segunda seg пн 週一 周一 星期一",
    "tuesday tuesdays tues tue tu di dienstag dienstags dinsdag mardi martes martedì terça вт 週二 周二 星期二",
    "wednesday wednesdays wed we mi mittwoch mittwochs wo woensdag mercredi mer miércoles mié mercoledì quarta qua "
    "ср 週三 周三 星期三",
    "thursday thursdays thurs thur thu th do donnerstag donnerstags donderdag jeudi jeu jueves jue giovedì gio "
    "quinta qui чт 週四 周四 星期四",
    "friday fridays fri fr freitag freitags vr vrijdag vendredi ven viernes vie venerdì sexta sex пт 週五 周五 星期五",
    "saturday saturdays sat sa samstag samstags za zaterdag samedi sam sábado sáb sab sabato сб 週六 周六 星期六",
    "sunday sundays sun su so sonntag sonntags zo zondag dimanche dim domingo dom domenica вс 週日 周日 星期日",
)
_DAYS = {name: (day, day) for day, names in enumerate(_NAMES) for name in names.split()}
_DAYS |= {"weekdays": (0, 4), "weekends": (5, 6), "weekend": (5, 6)}
_DAYS |= dict.fromkeys(("daily", "every day", "täglich", "dagelijks", "tous les jours", "ежедневно"), (0, 6))
_ENDS = r"(?![a-zà-ÿа-я])"
DAY = rf"(?<![a-zà-ÿа-я])(?:{'|'.join(sorted(_DAYS, key=len, reverse=True))}){_ENDS}\.?"
_THROUGH = r" ?(?:[-–~至]|to|through|thru|t/m|bis|au|à|a|al) ?"
SOME_DAYS = rf"{DAY}(?:(?:{_THROUGH}| ?(?:[,&/+]|and|und|en|et|y)? ?){DAY})*"


def are_weekdays(text: str) -> bool:
    rest = re.sub(SOME_DAYS, "", folded(text))
    return rest != folded(text) and not rest.strip(" ,;&/+:")


def parse_weekdays(text: str) -> list[int]:
    """From `Mon Wed Fri` or `Mon-Fri`. Monday is 0."""
    if not are_weekdays(text):
        raise Unreadable("These are no weekdays.", "Write them like Mon Wed Fri, or Mon-Fri.")
    days = []
    for first, last in re.findall(rf"({DAY})(?:{_THROUGH}({DAY}))?", folded(text)):
        begin, end = _DAYS[first.rstrip(".")][0], _DAYS[(last or first).rstrip(".")][1]
        days += [(begin + step) % 7 for step in range((end - begin) % 7 + 1)]
    return days
