"""Replaying an order file to see whether each market maker kept its contract. Nothing is stored."""

import tempfile
from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.console.forms import DayField, Form, posted
from bonnefin.console.pages import job, page, refusals, show
from documents import formats
from documents.columns import ReadOptions
from documents.problems import Refused
from matching.book.session import replay
from matching.market_making.report import LAPSES, VERDICTS, Outcome, Verdict, watch_for
from matching.replaying.preparing import prepare
from rulebook.market_making import Duty
from rulebook.money import plain

LAPSES_SHOWN = 200
TONES = {Verdict.KEPT: "ok", Verdict.BROKEN: "bad", Verdict.NOT_IN_FILE: "warn"}


@page("matching.view_marketmakercontract")
@job(gettext_lazy("Checking the file"), "POST")
def check(request: HttpRequest) -> HttpResponse:
    request.menu_path = reverse("admin:matching_marketmakercontract_changelist")  # type: ignore[attr-defined]
    form = Form(posted(request), request.FILES or None)
    form.fields["orders"] = forms.FileField(label=_("The day's orders"), max_length=255)
    form.fields["carried"] = forms.FileField(
        label=_("Orders carried from the session before"), max_length=255, required=False
    )
    form.fields["listings"] = forms.FileField(
        label=_("Facts of the day that the books lack"), max_length=255, required=False
    )
    form.fields["day"] = DayField(label=_("Date"), required=False, help_text=_("If empty, that of the file."))
    context: dict[str, Any] = {}
    if form.is_valid():
        files = {name: file for name, file in form.cleaned_data.items() if isinstance(file, UploadedFile)}
        try:
            context = _laid_out(*_replay_uploads(files, form.cleaned_data["day"]))
        except Refused as error:
            context = {"faults": str(error)}
    text = _("The files are those of the match command. The day is replayed, and nothing is stored.")
    context |= {"form": form, "introduction": text, "submit": _("Check the file")}
    return show(request, "groups/makers.html", _("Check a day's market making"), **context)


def _replay_uploads(files: Mapping[str, UploadedFile], on: date | None) -> tuple[date, list[Outcome]]:
    with tempfile.TemporaryDirectory() as folder:
        paths = {name: Path(folder, name) for name in files}
        for name, path in paths.items():
            with path.open("wb") as copy:
                copy.writelines(files[name].chunks())
        try:
            with refusals():
                return _replay(paths, on)
        except Refused as error:
            message = str(error)
            for name, path in paths.items():
                message = message.replace(str(path), formats.isolate(files[name].name))
            raise Refused(message) from error


def _replay(paths: Mapping[str, Path], on: date | None) -> tuple[date, list[Outcome]]:
    rules, day, rows = prepare(
        paths["orders"], ReadOptions(), on=on, carried=paths.get("carried"), listings=paths.get("listings")
    )
    watch = watch_for(day)
    return day.on, list(watch.outcomes(replay(rules, day, rows, watch=watch.see)))


def _laid_out(day: date, outcomes: list[Outcome]) -> dict[str, Any]:
    rows = [
        {
            "contract": each.contract,
            "verdict": VERDICTS[each.verdict],
            "tone": TONES.get(each.verdict, ""),
            "kept": "" if each.kept_percent is None else formats.percent(each.kept_percent),
            "required": formats.percent(Decimal(plain(each.contract.presence_percent))),
            "lapsed": [_length(each.conduct.lapsed(duty)) if each.conduct else "–" for duty in Duty],
        }
        for each in outcomes
    ]
    lapses = [(each.contract, lapse) for each in outcomes for lapse in each.lapses]
    shown = [
        (
            contract,
            formats.clock(start.time()),
            formats.clock(end.time()),
            [LAPSES[d] for d in sorted(broken)],
        )
        for contract, (start, end, broken) in lapses[:LAPSES_SHOWN]
    ]
    labels = [LAPSES[duty] for duty in Duty]
    return {
        "day": day,
        "rows": rows,
        "lapse_labels": labels,
        "lapses": shown,
        "more": len(lapses) - len(shown),
    }


def _length(length: timedelta) -> str:
    """As 0:12:30. Rounded up, so that no lapse shows as none."""
    seconds = -(-length // timedelta(seconds=1))
    return formats.ltr(timedelta(seconds=seconds))
