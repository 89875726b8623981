"""Who the exchange is, and whom it writes to. What staff have not entered comes from the rulebook and the
environment.

Names and titles are given in the language that is active when they are read.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from django.conf import settings
from django.db.models import QuerySet
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from market import labels
from market.exchange import EXCHANGE
from market.models import ClosedDay, IdentityEntry, Logo
from rulebook.terms import Recipient

LANGUAGES = tuple(code for code, _name in settings.LANGUAGES)
BODIES = (Recipient.REGULATOR, Recipient.DEPOSITORY, Recipient.ASSOCIATION)
MAILED = (*BODIES, Recipient.BULLETIN)
SIGNATORIES = ("signatory_1", "signatory_2", "signatory_3")


def in_each_language(name: str) -> list[str]:
    return [f"{name}_{language}" for language in LANGUAGES]


# The keys of an entry's values. They are stored, so they never change.
FIELDS = (
    *in_each_language("name"),
    "address",
    *(name for each in SIGNATORIES for name in (f"{each}_name", *in_each_language(f"{each}_title"))),
    "signs",
    *(name for body in BODIES for name in (*in_each_language(f"{body}_name"), f"{body}_address")),
    *(f"{body}_email" for body in MAILED),
)


@dataclass(frozen=True)
class Signatory:
    """Either may be empty, but not both."""

    name: str
    title: str


@dataclass(frozen=True)
class Body:
    """The regulator, the depository, the association or the bulletin."""

    name: str
    address: tuple[str, ...]
    # Addresses set apart by commas. It may come from the environment, so no letter prints it.
    email: str


@dataclass(frozen=True)
class Identity:
    """One entry, or with no `row_id` the defaults alone."""

    row_id: int | None = None
    values: Mapping[str, str] = field(default_factory=dict)
    logo_id: int | None = None

    @property
    def name(self) -> str:
        return self._worded("name", _(EXCHANGE.name))

    @property
    def address(self) -> tuple[str, ...]:
        """The lines of its postal address."""
        return self._lines("address")

    @property
    def signatories(self) -> dict[str, Signatory]:
        """Those entered, by their place in SIGNATORIES."""
        places = {
            place: Signatory(self.values.get(f"{place}_name", ""), self._worded(f"{place}_title"))
            for place in SIGNATORIES
        }
        return {place: each for place, each in places.items() if each.name or each.title}

    @property
    def signatory(self) -> Signatory | None:
        """The one who signs: the first, unless another was chosen."""
        entered = self.signatories
        return entered.get(self.values.get("signs", "")) or next(iter(entered.values()), None)

    def body(self, recipient: str) -> Body:
        """One that nobody has named goes by its role."""
        known_as = EXCHANGE.bodies.get(Recipient(recipient))
        name = self._worded(f"{recipient}_name", _(known_as) if known_as else "")
        email = self.values.get(f"{recipient}_email") or settings.OFFICIAL_ADDRESSES.get(recipient, "")
        return Body(name or str(labels.RECIPIENTS[recipient]), self._lines(f"{recipient}_address"), email)

    def logo(self) -> bytes | None:
        """A PNG, read from the database at each call."""
        return bytes(Logo.objects.get(pk=self.logo_id).content) if self.logo_id else None

    def _worded(self, name: str, default: str = "") -> str:
        """In the active language, or else the default, or else in any language."""
        language = (get_language() or settings.LANGUAGE_CODE).partition("-")[0]
        in_any = (self.values.get(key) for key in in_each_language(name))
        return self.values.get(f"{name}_{language}") or default or next(filter(None, in_any), "")

    def _lines(self, name: str) -> tuple[str, ...]:
        return tuple(self.values.get(name, "").splitlines())


def current_identity() -> Identity:
    """The latest entry. It costs one query."""
    return _latest(IdentityEntry.objects.all())


def identity_on(day: date) -> Identity:
    """As it stood when `day` was closed, so that a new name changes no final document."""
    closed_at = (
        ClosedDay.objects.filter(date__gte=day).order_by("date").values_list("closed_at", flat=True).first()
    )
    return (
        _latest(IdentityEntry.objects.filter(entered_at__lte=closed_at)) if closed_at else current_identity()
    )


def identity_of(row_id: int | None) -> Identity:
    """As it stood when `row_id` was the current one's. None is before anything was entered."""
    if row_id is None:
        return Identity()
    return Identity(*IdentityEntry.objects.values_list("id", "values", "logo").get(pk=row_id))


def _latest(entries: QuerySet[IdentityEntry]) -> Identity:
    row = entries.order_by("-id").values_list("id", "values", "logo").first()
    return Identity(*row) if row else Identity()
