from collections.abc import Iterable, Iterator
from datetime import date

from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from market.exchange import EXCHANGE
from market.inputs import columns, qualifiers
from market.inputs.columns import each_with, phrases
from market.intake import InputKind, Intake, Row
from market.models import CorporateAction
from rulebook.calendar import ex_date_for
from rulebook.money import RATE_PLACES

# A record date this far from its ex-date is a mistyped month or year.
LONGEST_GAP_DAYS = 60
MOST_UNITS = 100_000

Kinds = CorporateAction.Kind


def store_corporate_actions(rows: Iterable[Row], intake: Intake) -> None:
    actions = []
    for row in rows:
        line, isin, kind, ex_date, record_date, value, new, old, new_isin = (*row, None, None, None)[:9]
        if EXCHANGE.ex_days:
            ex_date = _ex_date(line, ex_date, record_date, EXCHANGE.ex_days, intake)
        if abs((record_date - ex_date).days) > LONGEST_GAP_DAYS:
            cause = _("more than %(days)d days from the ex-date") % {"days": LONGEST_GAP_DAYS}
            intake.problems.add(line, "record_date", record_date, cause)
        if new_isin and new_isin not in intake.securities:
            intake.problems.add(line, "new_isin", new_isin, _("unknown security: load it first"))
        elif security := intake.security(line, isin):
            if kind == Kinds.SPLIT and new_isin and not (new or old):
                new = old = 1
            action = CorporateAction(
                security=security,
                kind=kind,
                ex_date=ex_date,
                record_date=record_date,
                value=value,
                new=new,
                old=old,
            )
            action.new_isin = intake.securities[new_isin] if new_isin not in (None, isin) else None
            for column, cause in _faults(action):
                intake.problems.add(line, column, getattr(action, column), cause)
            actions.append((line, action))
    unheld = intake.new_rows(
        actions,
        CorporateAction.objects.select_related("new_isin"),
        key=["security_id", "kind", "ex_date"],
        compared=["record_date", "value", "new", "old", "new_isin"],
    )
    intake.add([action for _line, action in unheld])
    key = ("security__isin", "record_date", "kind", "value")
    qualifiers.refuse_cancelled_but_held(intake, CorporateAction.objects.all(), *key)


def _faults(action: CorporateAction) -> Iterator[tuple[str, str]]:
    if action.kind != Kinds.SPLIT:
        if action.value is None:
            yield "value", _("needed, except for a split")
        yield from (
            (name, _("only a split has one")) for name in ("new", "old", "new_isin") if getattr(action, name)
        )
        return
    if action.value is not None:
        yield "value", _("a split has no value: give new and old")
    for name in ("new", "old"):
        if not 0 < (getattr(action, name) or 0) <= MOST_UNITS:
            yield name, _("a split needs a number from 1 to %(most)d here") % {"most": MOST_UNITS}
    security, successor = action.security, action.new_isin
    if action.new and action.new == action.old and not successor:
        yield "new", _("the same as old, and the ISIN does not change")
    if security.in_percent and action.new != action.old:
        yield "new", _("a security quoted in percent changes its ISIN one for one")
    if successor and (successor.kind, successor.quote) != (security.kind, security.quote):
        yield "new_isin", _("not of the same kind and quotation as %(isin)s") % {"isin": security.isin}


def _ex_date(line: int, given: date | None, record_date: date, ex_days: int, intake: Intake) -> date:
    """The exchange may set another than the rules give (BRVM 2712), so a different one is only remarked."""
    ruled = ex_date_for(record_date, ex_days, intake.calendar)
    if given and given != ruled:
        remark = _("Line %(line)d: the ex-date is kept as given, although the rules would put it on %(day)s.")
        intake.tally.remarks.append(remark % {"line": line, "day": ruled})
    return given or ruled


CORPORATE_ACTIONS = InputKind(
    "corporate_actions",
    qualifiers.table(
        (
            columns.SECURITY,
            Column(
                "kind",
                Kind.CHOICE,
                aliases=(
                    *columns.KIND_HEADINGS,
                    *each_with("type, nature", "d'opération, d'ost, d'événement"),
                    *phrases(
                        "opération sur titres, ost, opération, événement, event, event type, نوع العملية",
                        "العملية المالية",
                    ),
                ),
                choices={
                    "dividend": phrases(
                        "dividende, أرباح, cash dividend, détachement de dividende, paiement de dividende",
                        "mise en paiement des dividendes, أرباح موزعة, توزيع أرباح, دفع الأرباح",
                    ),
                    "right": phrases(
                        "droit, حق, détachement de droits, droit de souscription, droit d'attribution, ds",
                        "da, subscription right, attribution right, rights issue, حق الاكتتاب, حق الإسناد",
                        "فصل الحقوق",
                    ),
                    "other": phrases(
                        "autre, أخرى, remboursement de capital, capital repayment, سداد رأس المال"
                    ),
                    "split": (
                        *phrases(
                            "division, regroupement, changement d'isin, تجزئة, تجميع, تقسيم, fractionnement"
                        ),
                        *each_with("division, regroupement", "du nominal, de la valeur nominale, d'actions"),
                        *each_with("تقسيم, تجزئة, تجميع", "القيمة الاسمية"),
                        *phrases("stock split, reverse split, change of isin, split or change of isin"),
                        "Division, regroupement ou changement d'ISIN",
                        "تجزئة أو تجميع أو تغيير رمز ISIN",
                    ),
                },
            ),
            Column(
                "ex_date",
                Kind.DATE,
                required=not EXCHANGE.ex_days,
                aliases=("date de détachement", "détachement", "تاريخ الفصل", "ex-dividend date"),
            ),
            Column(
                "record_date",
                Kind.DATE,
                aliases=phrases(
                    "date d'arrêté, date d'enregistrement, تاريخ التسجيل, arrêté",
                    "date d'arrêté des positions, date de fermeture des registres",
                ),
            ),
            Column(
                "value",
                Kind.DECIMAL,
                required=False,
                aliases=phrases(
                    "valeur unitaire, montant unitaire, montant / action, montant par action",
                    "dividende par action, valeur du coupon, value per unit, قيمة الوحدة, قيمة القسيمة",
                    "valeur, montant, القيمة, المبلغ, amount, dividende, dividend",
                ),
                places=RATE_PLACES,
                positive=True,
            ),
            Column(
                "new",
                Kind.INTEGER,
                required=False,
                aliases=phrases(
                    "titres nouveaux, nouvelles, الجديدة, actions nouvelles, new units, new shares",
                    "الوحدات الجديدة",
                ),
                positive=True,
            ),
            Column(
                "old",
                Kind.INTEGER,
                required=False,
                aliases=phrases(
                    "titres anciens, anciennes, القديمة, actions anciennes, pour titres anciens, old units",
                    "for old units, old shares, مقابل وحدات قديمة",
                ),
                positive=True,
            ),
            Column(
                "new_isin",
                Kind.CODE,
                required=False,
                aliases=phrases("nouvel isin, الرمز الجديد, nouveau code isin, رمز ISIN الجديد"),
                max_length=20,
            ),
        ),
        *qualifiers.status(phrases("announced, paid, annoncé, décidé, payé, détaché, معلن, مدفوع")),
        *qualifiers.MONEY,
        key="isin record_date kind value",
    ),
    store_corporate_actions,
)
