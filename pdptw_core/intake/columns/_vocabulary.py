"""What a header's words hint at, in the languages that carriers write. Patterns match `unaccented` text."""

from __future__ import annotations

import re

HARMLESS = re.compile(
    r"note|notiz|\bnotas?\b|comment|remar[kq]|merk(ung|ing)|hinweis|observa|instruc|descri|omschrijving|beschreib|memo\b|uwagi"
    r"|phone|\btel|mobil|handy|\bfax\b|\bgsm\b|mail|conta[ct]t|kontakt|ansprech|\bname\b|customer|client|kunde|klant"
    r"|post ?(al )?code|\bzip|\bplz\b|postleitzahl|postal|\bcp\b|\bcap\b|\bcep\b|\bpsc\b|kod|postn|\bcity"
    r"|\btown|country"
    r"|\bref|\bpo\b|account|\bsku\b|article|artikel|barcode|tracking|\bcode\b|\bid\b|\bpin\b"
    r"|(\b|auftrags|haus|huis|bestell)(number|nummer|numero|nr|no)\b|floor|etage|piso|\bapt\b|\bdoor|\bdock\b|\bbay\b|\bline\b"
    r"|signat|\bsms\b|notif|\bzone\b|\barea\b|region|provin|\bstate\b|\byear\b|odometer|mileage|\bvin\b|\btags?\b"
    r"|creat|ordered|order date|booked|booking date|entered|updated|modified|printed|exported|bestell"
    r"|auftragsdatum|erstellt"
    r"|birth|\bdob\b|電話|电话|備註|备注|聯絡|联系|郵遞|邮编|телефон|примечан|индекс"
)
"""For people to read. Such a column gets no warning for its header, its numbers or its dates."""

COMMERCIAL = re.compile(
    r"price|preis|prijs|prix|precio|prezzo|value|\bwert|betrag|bedrag|montant|importe|\bcod\b|\bfees?\b|\btips?\b|\bcosts?\b"
    r"|\b(vat|eur|usd|gbp|chf|btw|tva|iva|mwst|ust)\b|\btax|steuer|discount|rabatt|korting|remise|descuento|coupon|refund"
    r"|subtotal|^((order|grand|line|item) )?(total|totaal|summe|gesamt)( amount)?$|summe|currency"
    r"|wahrung|balance|duties"
    r"|\bpaid\b|pay(ment|out)|zahl(ung|art)|bezahlt|betaal|paiement|\bpago|financ|\bbill|invoice|rechnung|factu|fattur"
    r"|marketing|newsletter|subscri|consent|opt ?in|\butm|campaign|channel|loyal|gift|\brisk|fraud|vendor|^source$"
    r"|^shipping$|requires shipping|shipping (amount|charge)|versandkosten|金額|金额|цена|сумма"
)
"""Money, billing and marketing. Such a column gets no warning, whatever it holds."""
ITEM = re.compile(r"item|product|produ[ki]t|arti[ck]|\bsku\b|\bware|prodott|商品|品名|товар")
TIE = re.compile(r"pair|link|relat|group|job|order|shipment|trip|booking|auftrag|sendung|\bref")
NO_TOWN = re.compile(
    r"name|contact|customer|driver|state|provin|count[r]?y|region|zone|area|route|tour|depot|branch"
    "|office|warehouse|filiale|lager"
)
FREE_TEXT = re.compile(r"note|notiz|\bnotas?\b|comment|remar[kq]|merk(ung|ing)|hinweis|observa|instruc|備註|备注")
PICKUP = re.compile(r"pick|collect|origin|sender|shipper|\bload|abhol|absender|ophaal|laad|enlev|recog|ritiro|ready|取")
OPENS = re.compile(
    r"from|open|start|begin|earl|after|ready|\bon\b|creat|\bvon\b|\bab\b|fruh|\bvan|desde|debut|dalle|inicio"
)
CANCELS = re.compile(r"cancel|storn|annul|anul|void|delet|hold|skip|exclu|取消")

HINTS = {
    "a weight or size": re.compile(
        r"weig|\bwt\b|gewicht|poids|\bpeso|\bwaga|vikt|\bvekt|paino|hmotnost|\bmass|volum|\bkgs?\b|\blbs?\b|\btonn?e?s?\b"
        r"|\bm3\b|\bcbm\b|\bldm\b|pall?et|capac|kapaz|payload|nutzlast|laadverm|\bseats?\b|passenger|вес\b|重量"
    ),
    "a length of time": re.compile(
        r"durat|dauer|duur|duree|durac|minut|\bmins?\b|\bsec(ond)?s?\b|\bh(ou)?rs\b|dwell|\bwait|handling"
        r"|unload|set ?up"
        r"|\bbreak|lunch|pause|\brest\b|\bride\b|transit|overtime"
    ),
    "a time": re.compile(
        r"\btime|zeit|tijd|heure|\bhora|\bora(rio)?\b|godzin|deadline|\bdue\b|\bready\b|earl(y|ie)|\blate(r"
        r"|st)\b|cut ?off"
        r"|appoint|termin\b|window|fenster|\bslot|\bopen(s|ing)?\b|\bclos(es?|ing)\b|shift|schicht|\bbefore\b|\bafter\b"
        r"|\buntil\b|\bam pm\b|время|時間|时间"
    ),
    "a date": re.compile(r"\bdate\b|datum|fecha|\b(week)?days?\b|liefertag|дата|日期"),
    "a state": re.compile(r"status|cancel|storn|\bhold\b|\bactive\b|availab|\bconfirmed\b|\bskip|exclude|狀態|状态"),
    "a priority": re.compile(r"priorit|urgen|\brush\b|express|\bvip\b|dringend|service level|\bsla\b"),
    "a need": re.compile(
        r"(vehicle|truck|van|body) (type|class|size|kind)|fahrzeug(typ|art)|requir|\bneed|\bmust\b|\bonly\b"
        r"|restrict|skill"
        r"|\btemp(erature)?\b|chill|frozen|refriger|reefer|kuhl|koel|hazm|hazard|danger|\badr\b|gefahr"
        r"|tail ?(lift|gate)"
        r"|lift ?gate|hebebuhne|laadklep|crane|forklift|wheelchair|(two|2) (man|person)|equipment"
    ),
    "a limit": re.compile(
        r"\bmax|\bmin(imum)?\b|limit|\brange\b|\bspeed\b|\breturn|sequence|\bstop order|reihenfolge|same "
    ),
}
"""In the order in which they are tried."""
