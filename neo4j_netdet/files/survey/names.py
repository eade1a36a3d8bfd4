"""What a column's name hints that it holds. All but `ID`, `MEASURE` and `BANK` are matched against `Column.words`."""

import re

from ...model.survey import AMOUNT_NAMES, BALANCE_NAMES
from .columns import Column

ID = re.compile(r"id$|acc|addr|number|\bno\b|phone|msisdn|iban|ip$|_h$|mail|user|konto|compte|cuenta", re.IGNORECASE)
MEASURE = re.compile(
    r"dur|port|_p$|(?<!ac)count(?!er)|nonce|index|lat|lon|gas|fee|pkts|packets|age$|rating|year|cell|block",
    re.IGNORECASE,
)
BANK = re.compile("bank|branch|sort|routing|bic", re.IGNORECASE)
SOURCE = re.compile(
    r"source|src|from|orig|send|caller|calling|payer|debit|debtor|remitter|^a |^(von|de|van)$|auftraggeber|emetteur"
    "|expediteur|ordenante|remitente|emisor|mittente|anrufer|appelant"
)
TARGET = re.compile(
    r"target|dst|dest|\bto\b|^to(addr|acc)|bene|receiv|recip|calle[de]|payee|\bresp|credit|^b "
    "|^(an|nach|vers|para|naar)$"
    "|empfa|beguns|beguens|receptor|angerufen|appele"
)
# The other party on a statement or in a log; whose it is; and free text.
PARTY = re.compile(
    "party|payee|partner|correspond|contact|other|peer|remote|merchant|bene|recip|empfa|beguns|beguens|gegen|tegen"
    "|contrepartie|contraparte|controparte|tiers"
)
OWNER = re.compile(
    r"owner|holder|subscriber|\b(own|my|ego)\b|served|auftragskonto|inhaber|titula|^(account|acct|konto|compte|cuenta"
    "|conto|rekening|iban|msisdn|user|customer|client)( ?(id|no|nr|number|nummer|iban|name))?$"
)
MEMO = re.compile(
    "descr|memo|note|detail|narrat|comment|purpose|text|subject|message|zweck|libelle|concepto|omschrijving|mededeling"
)
# What describes a party or a dealing, and is neither.
ATTRIBUTE = re.compile(
    r"country|location|currenc|categor|antenna|tower|\b(iso|city|type|typ|kind|method|channel|interaction|status|bic)\b"
)
QUANTITY = re.compile(r"\b(rating|stars|score|duration|dauer|duree|balance|saldo|solde)\b")
HASH = re.compile(r"hash|\btxn? ?id\b|signature|digest|checksum")
PERSON = re.compile("user|phone|msisdn|account|addr|customer|client|mail|wallet|card|device")
# What people buy, rate or use. Its ids are not theirs, even where the numbers are the same.
THING = re.compile(
    r"\b(product|produkt|produit|producto|prod|item|sku|asin|article|artikel|movie|film|book|song|artist|game|app|page"
    "|post|video|business|merchant|shop|store|restaurant|hotel|venue|place|listing|device|company|group|forum|course"
    r"|paper|project|repo|event|policy|claim|provider|doctor|vehicle)s?(id|nr)?\b"
)
PAID_OUT = re.compile(
    r"debit|withdraw|\b(out|dr|af|soll|debe|dare|uit)\b|outflow|outgoing|spent|\bsent\b|belastung|ausgang|ausgabe|cargo"
    "|retrait|sortie|uscit|addebit|salida|saida|debet"
)
PAID_IN = re.compile(
    r"credit|deposit|\b(in|cr|bij|haben|haber|avere)\b|inflow|incoming|received|receipts|lodg|gutschrift|eingang"
    "|einnahme|abono|ingreso|entree|entrat|entrada|kredit"
)
TIME = re.compile(r"time|date|stamp|\b(start|end|begin|stop|first|last|ts|at|ende|beginn|debut|fin|inicio)\b")
DIRECTION = re.compile(r"direction|richtung|direccion|sentido|\b(dir|sens)\b")
ID_WORD = re.compile(
    r"\b(id|no|nr|num|key|code)\b|(number|nummer|numero|account|acct|iban|address|addr|konto|compte|cuenta|wallet|phone)\b"
)
NAME_WORD = re.compile(r"(name ?tag|name|naam)\b|\b(nom|nombre|nome|label|title)\b")


def lean_to_source(column: Column) -> int:
    """1 if it is named like a source, -1 if like a target, and else 0."""
    return bool(SOURCE.search(column.words)) - bool(TARGET.search(column.words))


def is_measure(column: Column) -> bool:
    return any(pattern.search(column.name) for pattern in (MEASURE, AMOUNT_NAMES, BALANCE_NAMES))


def are_ends(one: Column, other: Column) -> bool:
    """Whether one is named as the source and the other as the target, and not as their ports or countries."""
    for column in (one, other):
        if ATTRIBUTE.search(column.words) or (column.plain_number and is_measure(column)):
            return False
    return lean_to_source(one) * lean_to_source(other) < 0


def stem(column: Column) -> str:
    """Whom a column is about: 'sender', of both SenderID and sender_name."""
    return " ".join(NAME_WORD.sub("", ID_WORD.sub("", column.words)).split())
