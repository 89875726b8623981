from typing import Any

from django import template

from bonnefin.console import cells
from bonnefin.console.holiday_names import holiday_name
from bonnefin.console.menu import ShownGroup, menu_for

register = template.Library()
register.simple_tag(cells.list_table)
register.simple_tag(cells.badge)
register.filter(cells.link)
register.filter(holiday_name)


@register.simple_tag(takes_context=True)
def menu(context: Any) -> list[ShownGroup]:
    request = context["request"]
    if not hasattr(request, "console_menu"):
        request.console_menu = menu_for(request)
    return request.console_menu
