"""Proposed holidays by their local names. The `holidays` package has no French for Tunisia."""

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

ESTIMATED = " (estimated)"
NAMES = {
    "New Year's Day": _("New Year's Day"),
    "Revolution and Youth Day": _("Revolution and Youth Day"),
    "Revolution Day": _("Revolution Day"),
    "Independence Day": _("Independence Day"),
    "Martyrs' Day": _("Martyrs' Day"),
    "Labor Day": _("Labor Day"),
    "Republic Day": _("Republic Day"),
    "Women's Day": _("Women's Day"),
    "Evacuation Day": _("Evacuation Day"),
    "Eid al-Fitr": _("Eid al-Fitr"),
    "Eid al-Fitr Holiday": _("Eid al-Fitr"),
    "Day of Arafah": _("Day of Arafah"),
    "Eid al-Adha": _("Eid al-Adha"),
    "Eid al-Adha Holiday": _("Eid al-Adha"),
    "Islamic New Year": _("Islamic New Year"),
    "Prophet's Birthday": _("Prophet's Birthday"),
}


def holiday_name(proposed: str) -> str:
    """Two holidays on one day come joined by a semicolon."""
    names = []
    for name in proposed.split("; "):
        known = NAMES.get(name.removesuffix(ESTIMATED))
        if known and name.endswith(ESTIMATED):
            names.append(gettext("%(holiday)s (estimated)") % {"holiday": known})
        else:
            names.append(str(known or name))
    return "; ".join(names)
