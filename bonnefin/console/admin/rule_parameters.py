from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from bonnefin.console.pages import page, show
from bonnefin.console.records import RecordAdmin
from bonnefin.rule_sheet.lines import SOURCES, noted, unit_name
from clearing import parameters
from market.exchange import CURRENCY, EXCHANGE
from market.models import RuleParameter
from market.rules import load_rules
from matching.schedule import open_day
from rulebook.figures import Figure


@admin.register(RuleParameter)
class RuleParameterAdmin(RecordAdmin):
    list_display = ("figure", "trades_from", "new_value")

    @admin.display(description=_("Figure"), ordering="name")
    def figure(self, row: RuleParameter) -> str:
        return parameters.title_of(row.name)

    @admin.display(description=_("New value"))
    def new_value(self, row: RuleParameter) -> str:
        return parameters.shown(row.name, row.value)

    def name_of(self, row: Any) -> str:
        return self.figure(row)


def _basis(figure: Figure) -> dict[str, object]:
    return {
        "unit": unit_name(figure.unit, CURRENCY),
        "article": figure.article,
        "source": SOURCES[figure.source],
        "notes": noted(figure.note),
    }


@page("market.view_ruleparameter")
def figures_in_force(request: HttpRequest) -> HttpResponse:
    day = open_day() or EXCHANGE.versions[-1].trades_from
    version = load_rules().on(day)
    published = next(each for each in EXCHANGE.versions if each.name == version.name)
    # Of several changes from one day, the last stands.
    ahead = RuleParameter.objects.filter(trades_from__gt=day).order_by("trades_from", "id")
    coming = {(row.name, row.trades_from): parameters.shown(row.name, row.value) for row in ahead}
    rows = [
        {
            "name": name,
            "title": parameters.subject_of(name),
            "published": parameters.shown(name, published.figures[name]),
            "value": parameters.shown(name, value),
            "changed": value != published.figures[name],
            **_basis(published.figure(name)),
            "coming": [(start, shown) for (its, start), shown in coming.items() if its == name],
        }
        for name, value in version.figures.items()
    ]
    return show(
        request, "console/figures.html", _("Figures in force"), day=day, version=version.name, rows=rows
    )
