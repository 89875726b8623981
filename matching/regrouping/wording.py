from django.utils.translation import gettext_lazy as _

from market.labels import Labels
from rulebook.groups import Finding

FINDINGS: Labels = {
    Finding.MOVES_UP: _("Moves to continuous trading"),
    Finding.MOVES_DOWN: _("Moves to fixing"),
    Finding.ENOUGH: _("Stays continuous"),
    Finding.TOO_FEW: _("Stays in fixing"),
    Finding.PART_OF_PERIOD: _("Stays: the books hold only part of the period"),
    Finding.LISTED_SINCE: _("Stays: not known to be quoted when the period began"),
    Finding.MARKET_MAKER: _("Stays: it has a market maker"),
}
