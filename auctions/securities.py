"""The security of a sale, which may be unlisted and have no ISIN."""

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from auctions.models import Sale
from documents.problems import Refused
from market.audit import Actor, audit
from market.models import Security
from market.models.securities import LOCAL_PREFIX


def public_isin(security: Security | None) -> str | None:
    return security.isin if security and security.has_isin else None


def without_isin() -> QuerySet[Security]:
    return Security.objects.filter(isin__startswith=LOCAL_PREFIX)


def _name(sale: Sale) -> str:
    return sale.title[:200]


def sold_before(sale: Sale) -> Security | None:
    """The security with no ISIN that bears the same name, kind and nominal."""
    alike = without_isin().filter(kind=sale.kind, nominal=sale.nominal).order_by("id")
    return next((each for each in alike if each.name.casefold() == _name(sale).casefold()), None)


def security_for(sale: Sale, chosen: Security | None, actor: Actor) -> Security:
    """Finds it, or enters it. The books must be locked."""
    if sale.security:
        return sale.security
    found = Security.objects.filter(isin=sale.isin).first() if sale.isin else chosen or sold_before(sale)
    if found:
        # The minimum price was filed per unit, for this kind and nominal.
        if found.kind != sale.kind or found.quoted_nominal or found.nominal not in (None, sale.nominal):
            raise Refused(
                _("The kind, nominal or quotation of %(name)s is not that of the request.")
                % {"name": found.name}
            )
        return found
    identifier = sale.isin or _next_local_identifier()
    security = Security.objects.create(
        isin=identifier, code=identifier, name=_name(sale), kind=sale.kind, nominal=sale.nominal
    )
    audit(actor, "add_security", security, after={"sale": sale.reference, "name": security.name})
    return security


def _next_local_identifier() -> str:
    last = without_isin().order_by("isin").values_list("isin", flat=True).last()
    return f"{LOCAL_PREFIX}{int(last.removeprefix(LOCAL_PREFIX)) + 1 if last else 1:06d}"
