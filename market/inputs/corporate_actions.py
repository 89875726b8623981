from collections.abc import Iterable
from datetime import date

from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from market.exchange import EXCHANGE
from market.inputs import columns
from market.intake import InputKind, Intake, Row
from market.models import CorporateAction
from rulebook.calendar import ex_date_for
from rulebook.money import RATE_PLACES

# A record date this far from its ex-date is a mistyped month or year.
LONGEST_GAP_DAYS = 60


def store_corporate_actions(rows: Iterable[Row], intake: Intake) -> None:
    actions = []
    for line, isin, kind, ex_date, record_date, value in rows:
        if EXCHANGE.ex_days:
            ex_date = _ex_date(line, ex_date, record_date, EXCHANGE.ex_days, intake)
        if abs((record_date - ex_date).days) > LONGEST_GAP_DAYS:
            cause = _("more than %(days)d days from the ex-date") % {"days": LONGEST_GAP_DAYS}
            intake.problems.add(line, "record_date", record_date, cause)
        if security := intake.security(line, isin):
            action = CorporateAction(
                security=security, kind=kind, ex_date=ex_date, record_date=record_date, value=value
            )
            actions.append((line, action))
    new = intake.new_rows(
        actions,
        CorporateAction.objects.all(),
        key=["security_id", "kind", "ex_date"],
        compared=["record_date", "value"],
    )
    intake.add([action for _line, action in new])


def _ex_date(line: int, given: date | None, record_date: date, ex_days: int, intake: Intake) -> date:
    """The exchange may set another than the rules give (BRVM 2712), so a different one is only remarked."""
    ruled = ex_date_for(record_date, ex_days, intake.calendar)
    if given and given != ruled:
        remark = _("Line %(line)d: the ex-date is kept as given, although the rules would put it on %(day)s.")
        intake.tally.remarks.append(remark % {"line": line, "day": ruled})
    return given or ruled


CORPORATE_ACTIONS = InputKind(
    "corporate_actions",
    (
        columns.ISIN,
        Column(
            "kind",
            Kind.CHOICE,
            aliases=columns.KIND_HEADINGS,
            choices={
                "dividend": ("dividende", "أرباح"),
                "right": ("droit", "حق"),
                "other": ("autre", "أخرى"),
            },
        ),
        Column(
            "ex_date",
            Kind.DATE,
            required=not EXCHANGE.ex_days,
            aliases=("date de détachement", "détachement", "تاريخ الفصل"),
        ),
        Column("record_date", Kind.DATE, aliases=("date d'arrêté", "date d'enregistrement", "تاريخ التسجيل")),
        Column(
            "value",
            Kind.DECIMAL,
            aliases=("valeur", "montant", "القيمة", "المبلغ"),
            places=RATE_PLACES,
            positive=True,
        ),
    ),
    store_corporate_actions,
)
