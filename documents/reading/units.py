"""Currencies and scales, as headings and cells name them."""

import re
from functools import cache

from documents.reading.words import unaccented

CURRENCIES = {
    "TND": (
        "DT",
        "dinar",
        "dinars",
        "dinar tunisien",
        "dinars tunisiens",
        "د.ت",
        "دينار",
        "دينار تونسي",
        "788",
    ),
    "DZD": (
        "DA",
        "dinar",
        "dinars",
        "dinar algérien",
        "dinars algériens",
        "د.ج",
        "دينار",
        "دينار جزائري",
        "012",
    ),
    "XOF": ("FCFA", "CFA", "F CFA", "franc CFA", "francs CFA", "952"),
    "EUR": ("€", "euro", "euros", "يورو", "أورو"),
    "USD": ("$", "dollar", "dollars", "دولار"),
    "GBP": ("£",),
    **dict.fromkeys(("CHF", "JPY", "CAD", "MAD", "LYD", "SAR", "AED"), ()),
}
_SCALE = (
    r"(?:millimes?|centimes?|milliers?|mille|millions?|thousands?|lots|bps?|points de base"
    r"|[mk] ?(?:dt|tnd|da|dzd|f?cfa|eur|€)|m ?d|(?:x ?1[ .,]?|['’])?000|x ?100"
    r"|(?:بال|ب|ال)?(?:مليم|الاف|الف|مليون|ملايين)|[ام]\.د)"
    r"(?: (?:de |d['’]|of )?[^\W\d]+)?"
)
# A unit ends a heading, or its part in one language.
_UNIT = (
    r"(?<=\S)(?:[\s(\[_:]+|(?=[€$£%%]))(?:(?:en|in) )?(?:%s)(?!\w)[)\]]?"
    r"(?=\s*(?:$|[\n/|(–—\u0600-\u06ff-]))"
)


def without_unit(heading: str, currency: str) -> tuple[str, bool]:
    """The heading less its unit, and whether that changes the values: "Montant (MDT)" is in millions."""
    own, other = _patterns(currency)
    text, changes = other.subn("", unaccented(heading))
    return own.sub("", text), bool(changes)


def foreign_names(currency: str) -> list[str]:
    names = (name for code, others in CURRENCIES.items() for name in (code, *others))
    return [name for name in names if name not in (currency, *CURRENCIES.get(currency, ()))]


@cache
def _patterns(currency: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    own = _any_of(["%", currency, *CURRENCIES.get(currency, ())])
    return re.compile(_UNIT % own), re.compile(_UNIT % f"{_SCALE}|{_any_of(foreign_names(currency))}")


def _any_of(names: list[str]) -> str:
    forms = (re.escape(unaccented(name)).replace(r"\.", r"\.?") for name in names if not name.isdecimal())
    return rf"(?:بال)?(?:{'|'.join(forms)})\.?"
