"""An issue as it is read, on its page or as a PDF: a masthead, then chapters of tables."""

from dataclasses import dataclass
from decimal import Decimal

from django.utils import translation
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from auctions.bulletin.layout import document_of
from auctions.models import Bulletin
from documents import formats
from documents.writing import Section
from documents.writing.document import Text
from market.exchange import CURRENCY
from market.identity import Identity, identity_on

QUOTATIONS, NOTICES = "quotations", "notices"
# The keys of each chapter's tables. QUOTATIONS stands for the table of each group.
CHAPTERS = (
    (gettext_lazy("The session"), "indices index_corrections summary"),
    (gettext_lazy("Prices"), "quotations blocks"),
    (gettext_lazy("Bonds and dividends"), "bonds coupons corporate_actions last_dividends"),
    (gettext_lazy("Auctions"), "sales_with_buyer sales_without_buyer results changes"),
    (
        gettext_lazy("Decisions and notices of the exchange"),
        "suspensions notices announcements group_changes group_lists market_makers "
        "buy_ins buy_in_results cancellations",
    ),
)
INDICES_IN_HEADLINE = 2


@dataclass(frozen=True)
class Headline:
    label: str
    figure: str
    details: list[str]


@dataclass(frozen=True)
class Reading:
    title: Text
    identity: Identity
    names: list[str]  # of the exchange: in the reader's language, then in the market's other one
    number: str
    dated: str
    headlines: list[Headline]
    chapters: list[tuple[Text, list[Section]]]
    notes: list[tuple[Text, object]]


def reading_of(bulletin: Bulletin) -> Reading:
    """In the active language."""
    document, identity = document_of(bulletin), identity_on(bulletin.date)
    chapters = [
        (title, [section for key in keys.split() for section in document.sections if _kind(section) == key])
        for title, keys in CHAPTERS
    ]
    with translation.override("fr" if formats.right_to_left() else "ar"):
        other_name = identity.name
    day = formats.long_day(bulletin.date)
    return Reading(
        document.title,
        identity,
        list(dict.fromkeys([identity.name, other_name])),
        _("No. %(number)d") % {"number": bulletin.number},
        day[:1].upper() + day[1:],
        _headlines(bulletin),
        [(title, sections) for title, sections in chapters if sections],
        list(document.facts[2:]),  # the masthead has given the exchange and the date
    )


def _kind(section: Section) -> str:
    return QUOTATIONS if section.key.startswith(QUOTATIONS) else section.key


def _headlines(bulletin: Bulletin) -> list[Headline]:
    found = []
    changes = (("day_change", _("On the day: %(change)s")), ("year_change", _("On the year: %(change)s")))
    for line in bulletin.content.get("indices", ())[:INDICES_IN_HEADLINE]:
        details = [words % {"change": _signed(Decimal(line[key]))} for key, words in changes if line[key]]
        found.append(Headline(line["name"], formats.number(Decimal(line["level"])), details))
    for total in bulletin.content.get("summary", ())[-1:]:
        amount = formats.money(Decimal(total["amount"]), CURRENCY.code)
        details = [
            _("Trades: %(count)s") % {"count": formats.number(total["trades"])},
            _("Up %(up)d, down %(down)d, unchanged %(unchanged)d") % total,
        ]
        found.append(Headline(_("Amount traded"), amount, details))
    return found


def _signed(change: Decimal) -> str:
    return formats.ltr(f"+{formats.percent(change)}") if change > 0 else formats.percent(change)
