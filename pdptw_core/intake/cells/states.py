"""Words for yes and no, for stops, and for what has become of an order or a vehicle, in carriers' languages."""

from __future__ import annotations

import re
from functools import lru_cache

from pdptw_core.intake.cells.cell import Cell, Unreadable
from pdptw_core.intake.cells.names import folded, unaccented

_YES = (
    "yes y true 1 x ✓ ✔ ☑ ja j oui si sí sì sim tak ano igen kyllä evet da да 是 はい 예 wahr vrai waar verdadero vero"
)
_NO = "no n false 0 - ☐ nein nee nej nei non não nao nie ne nem ei hayır нет 否 いいえ 아니오 falsch faux onwaar falso"
ANSWERS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)

_PICKUPS = "pickup p pu pick collect collection c load loading abholung ophalen recogida"
_DELIVERIES = "delivery d del deliver dropoff drop do unload unloading lieferung zustellung levering livraison entrega"
ACTIONS = dict.fromkeys(_PICKUPS.split(), "Pickup") | dict.fromkeys(_DELIVERIES.split(), "Delivery")
DEPOT_WORDS = frozenset(("depot", "dépôt", "depósito", "deposito", "start", "end"))
_RANKS = (
    "1 high urgent critical rush hoch hoog haute alta",
    "2 normal medium standard regular default",
    "3 low niedrig laag basse baja",
)
PRIORITIES = {word: rank for rank, words in enumerate(_RANKS, 1) for word in words.split()}

_STATES = {
    "cancelled": r"can?cel\w*|canc|cxl\w*|void\w*|deleted|withdrawn|rejected|refunded|do not (deliver|ship|plan)"
    r"|storn\w*"
    r"|abgesagt|(ge)?annul\w*|vervallen|anul\w*|avbest\w*|avbok\w*|zrus\w*|iptal|peru\w+|отмен\w*|.?取消|キャンセル|취소",
    "on hold": r"(on |credit )?hold|held|postponed|deferred|suspend\w*|paused|blocked|draft|quote|inactive|gesperrt"
    r"|zuruckgestellt|verschoben|uitgesteld|geblokkeerd|in de wacht|reportee?|bloque\w*|aplazad.|retenid.|(in )?sospes."
    r"|wstrzyman\w*|暫停|暂停|保留",
    "done": r"delivered|done|completed?|closed|finished|fulfilled|(aus)?geliefert|zugestellt|erledigt|(af)?geleverd"
    r"|bezorgd|livree?|entregad.|entregue|consegnat.|dostarczon\w*|已完成|已送[達达]",
    "off the road": r"out of (service|order|use)|off (the )?road|off|vor|oos|(in |under )?(the )?(repair"
    r"|workshop|garage"
    r"|maintenance)|broken( down)?|breakdown|unavailable|not available|sold|sick|holiday|(in der )?werkstatt|defe[ck]t"
    r"|ausser betrieb|buiten (dienst|gebruik)|hors service|en panne|(en (el )?)?taller|averiad."
    r"|fuera de servicio|guasto",
    "open": r"open|new|ok|active|confirmed|booked|ready( .*)?|planned|unplanned|scheduled|released|approved|accepted"
    r"|pending|paid|packed|picked|processing|received|ordered|created|(un)?assigned|unfulfilled|to (do|plan"
    r"|deliver|ship)"
    r"|available|in (service|use)|offen|neu|bestatigt|freigegeben|aktiv|nieuw|bevestigd|actief|gepland|ouverte?"
    r"|confirm\w+|nouve\w+|abiert.|nuev.|pendiente|activ.|disponible|confermat.|apert.|verfugbar|beschikbaar",
}
_PATTERNS = {state: re.compile(rf"(?:order |wc )?(?:{words})\b") for state, words in _STATES.items()}


@lru_cache(maxsize=1024)
def state_of(text: str) -> str:
    """ "cancelled", "on hold", "done", "off the road" or "open", by the words that a text begins with; else nothing."""
    plain = unaccented(text[:60])
    return next((state for state, pattern in _PATTERNS.items() if pattern.match(plain)), "")


def parse_answer(cell: Cell) -> bool:
    if folded(cell.text) not in ANSWERS:
        raise Unreadable("This is neither yes nor no.", "Write yes or no, or leave the cell blank.")
    return ANSWERS[folded(cell.text)]
