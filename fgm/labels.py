"""The fund's terms as users read them."""

from django.utils.translation import gettext_lazy as _

from market.labels import Labels
from rulebook.fund import Layer

PARAMETERS: Labels = {
    "contribution_move": _("Daily price move for the initial contribution (percent)"),
    "contribution_months": _("Months of trading averaged"),
    "adverse_move": _("Daily adverse move for the provision (percent)"),
    "call_threshold": _("Shortfall that triggers a call (percent)"),
    "refund_threshold": _("Smallest surplus of provision refunded"),
    "contribution_due_days": _("Trading days to pay an initial contribution"),
    "provision_due_days": _("Trading days to pay a provision"),
    "exceptional_due_days": _("Trading days to pay an exceptional call"),
}
LAYERS: Labels = {
    Layer.PROVISION: _("Defaulter's provision"),
    Layer.CONTRIBUTION: _("Defaulter's initial contribution"),
    Layer.EXCEPTIONAL: _("Other brokers"),
}
CAUSES: Labels = {"loss": _("Loss after liquidation"), "cash": _("Fund short of cash")}
PRICE_SOURCES: Labels = {"closing": _("Closing price"), "trades": _("The trades' own")}
