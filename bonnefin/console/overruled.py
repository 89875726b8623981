"""Asking the proposer, and telling the approver, what becomes of a charge that staff had decided by hand."""

import re
from collections.abc import Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.approvals.action import money
from clearing.overruling import Choice
from documents import formats
from market import labels

CHOICE_LABELS: labels.Labels = {
    Choice.KEEP: gettext_lazy("As staff decided"),
    Choice.RULES: gettext_lazy("As the rules now give"),
    Choice.PROPORTION: gettext_lazy("In the same proportion"),
    Choice.DIFFERENCE: gettext_lazy("With the same difference"),
}


def choices_in(posted: Mapping[str, Any]) -> dict[str, str]:
    """The answers among a form's values. Each field is named by its charge's reference."""
    named = (name for name in posted if re.fullmatch(r"C-[0-9]{7,12}", name))
    return {name: posted[name] for name in named if posted[name] in CHOICE_LABELS}


def question(row: dict[str, Any]) -> tuple[str, forms.Field]:
    """The name and field that ask about a row of an effect's "overruled"."""
    options = [(choice, f"{CHOICE_LABELS[choice]} · {money(amount)}") for choice, amount in row["options"]]
    field = forms.ChoiceField(
        label=_title(row), help_text=_history(row), choices=options, widget=forms.RadioSelect
    )
    return row["charge"], field


def told(row: dict[str, Any]) -> dict[str, Any]:
    """That row for the approver."""
    asked = len(row["options"]) > 1
    return {
        "title": _title(row),
        "history": _history(row),
        "choice": CHOICE_LABELS[row["choice"] if asked else Choice.RULES],
        "by_default": asked and not row["chosen"],
        "amount": money(row["amount"]),
    }


def _title(row: dict[str, Any]) -> str:
    kind = labels.CHARGE_KINDS[row["kind"]]
    return f"{kind} · {formats.ltr(row['charge'])} · {formats.isolate(row['trade'])}"


def _history(row: dict[str, Any]) -> str:
    if row["unpriced"]:
        text = _(
            "Staff entered %(decided)s, for which the rules have no formula. The trade has changed since."
        )
    else:
        text = _("Staff decided on %(decided)s where the rules gave %(before)s. They now give %(now)s.")
    return text % {name: money(row[name]) for name in ("decided", "before", "now")}
