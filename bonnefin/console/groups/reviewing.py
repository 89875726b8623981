"""The page of article 8.2: where each share stands, and proposing a review."""

from collections.abc import Iterable, Iterator
from typing import Any

from django import forms
from django.db.models import Model
from django.http import Http404, HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from bonnefin.approvals.groups import REVIEW_GROUPS, cautions_about, move_in_words, review_arguments
from bonnefin.console.forms import DayField, QuantityField
from bonnefin.console.pages import page, require, show
from bonnefin.console.proposal_buttons import PROPOSE
from bonnefin.console.proposing import Given, proposing
from bonnefin.console.records import button
from documents import formats
from documents.problems import Refused
from matching.models import GroupReviewLine
from matching.regrouping import reviews
from matching.regrouping.changes import business_day
from matching.regrouping.reviews import Line, Review
from matching.regrouping.wording import FINDINGS
from rulebook.groups import Finding

VIEW = "matching.view_groupreview"
TONES = {
    Finding.MOVES_UP: "ok",
    Finding.MOVES_DOWN: "bad",
    Finding.LISTED_SINCE: "warn",
    Finding.MARKET_MAKER: "info",
}


def table_rows(lines: Iterable[Line | GroupReviewLine]) -> list[dict[str, Any]]:
    """For groups/lines.html. The moves come first."""
    return [
        {
            "line": line,
            "counts": (counts := reviews.added_up(line.counts)),
            "total": sum(counts),
            "finding": FINDINGS[line.finding],
            "tone": TONES.get(Finding(line.finding), ""),
        }
        for line in sorted(lines, key=lambda line: not line.new_group)
    ]


def _year(request: HttpRequest, years: list[int]) -> int:
    asked = request.GET.get("year", str(years[0]))
    if asked not in map(str, years):
        raise Http404
    return int(asked)


def _notice_figure(request: HttpRequest) -> int | None:
    try:
        return QuantityField(required=False, max_value=10**9).clean(request.GET.get("least_trades"))
    except forms.ValidationError as error:
        raise Refused(" ".join(error.messages)) from error


def _proposal_button(request: HttpRequest, review: Review, **query: object) -> Iterator[Any]:
    if not reviews.why_not_recordable(review):
        yield from button(
            request, _("Propose the review"), PROPOSE, "propose_group_review", style="primary", **query
        )


@page(VIEW)
def overview(request: HttpRequest) -> HttpResponse:
    years = reviews.years_to_show()
    review = reviews.yearly_review(year := _year(request, years), _notice_figure(request))
    listings = [
        {
            **table_rows(each.lines)[0],
            "review": each,
            "approved": reviews.approved_like(each).last(),
            "buttons": list(_proposal_button(request, each, isin=each.lines[0].security.isin)),
        }
        for each in reviews.listing_reviews()
    ]
    buttons = [
        *_proposal_button(request, review, year=year, least_trades=review.least_trades),
        *button(request, _("Change a security's group"), PROPOSE, "propose_group_change"),
        *button(request, _("Give a first quotation"), "matching.add_groupchange", "first_quotation"),
    ]
    return show(
        request,
        "groups/overview.html",
        _("Quotation groups"),
        year=year,
        years=sorted(years),
        review=review,
        rules=reviews.rules_of(year)[1],
        spans=review.spans,
        rows=table_rows(review.lines),
        obstacle=reviews.why_not_recordable(review),
        cautions=list(cautions_about(review)),
        approved=reviews.approved_like(review),
        listings=listings,
        buttons=buttons,
    )


@page(PROPOSE)
def propose_review(request: HttpRequest) -> HttpResponse:
    require(request, VIEW)
    isin, year = request.GET.get("isin"), _year(request, reviews.years_to_show())
    review = reviews.listing_review(isin) if isin else reviews.yearly_review(year, _notice_figure(request))
    if cause := reviews.why_not_recordable(review):
        raise Refused(cause)
    fields: dict[str, forms.Field] = {
        "in_force_from": DayField(label=_("In force from"), initial=review.in_force_from)
    }
    for line in review.moves:
        fields[f"aside_{line.security.isin}"] = forms.CharField(
            label=_("%(security)s: reason to set it aside")
            % {"security": formats.isolate(line.security.code)},
            help_text=move_in_words(line.group, line.new_group, line.by_span),
            required=False,
            max_length=500,
        )

    def proposed(given: Given) -> tuple[Given, Model | str]:
        day = given["in_force_from"]
        if day < business_day():
            raise Refused(_("A review cannot take effect on a closed day."))
        chosen = (
            reviews.listing_review(isin, day)
            if isin
            else reviews.yearly_review(year, review.least_trades, day)
        )
        aside = {
            name.removeprefix("aside_"): why
            for name, why in given.items()
            if name.startswith("aside_") and why
        }
        return review_arguments(chosen, aside), chosen.lines[0].security if isin else str(year)

    details = [
        (_("Trades counted from"), review.first_day),
        (_("Trades counted until"), review.last_day),
        (_("Trades needed"), review.least_trades),
        (_("Moves"), len(review.moves)),
    ]
    text = _("Each move is made, unless you give a reason to set it aside.")
    return proposing(request, REVIEW_GROUPS, fields, proposed, text, details)
