"""Why a row is doubted. The keys are stored, so they never change."""

from django.utils.translation import gettext_lazy as _

CAUSES = {
    "far_from_last": _("the price %(value)s is far from the last price, %(other)s"),
    "far_from_trades": _("the price %(value)s is far from that day's trades, around %(other)s"),
    "far_from_level": _("the level %(value)s is far from that of %(since)s, %(other)s"),
    "odd_percent": _("the price %(value)s is a percentage, and is not between %(least)s and %(most)s"),
    "odd_rate": _("the rate %(value)s is not between %(least)s and %(most)s"),
    "rate_jump": _("the rate %(value)s is far from the one before, %(other)s"),
    "above_price": _("the dividend %(value)s is above the last price, %(other)s"),
    "matured": _("it settles on %(value)s, and the bond is repaid on %(maturity)s"),
    "twin": _("the id %(value)s differs only by leading zeros from %(other)s, and the trades are the same"),
    "unread_column": _("there is no column %(column)s, and the unread column “%(value)s” could be that one"),
    "other_date": _("its message gives %(value)s as the settlement date, and the rules give %(ruled)s"),
    "rejected": _("the depository rejected the instruction (%(value)s)"),
    "unmatched": _("the depository has not matched the instruction (%(value)s)"),
    "cancelled": _("the instruction was cancelled at the depository (%(value)s)"),
    "reversed": _("the depository reversed the settlement (%(value)s)"),
    "blameless": _("it is failing, and the depository blames nobody (%(value)s)"),
    "unprocessed": _("the depository has not carried the instruction through (%(value)s)"),
    "still_pending": _("the depository last said that it had not yet settled (%(value)s)"),
    "unknown_status": _("the depository gives it a status that is not understood (%(value)s)"),
    "other_terms": _("the depository's message is not on the trade's terms (%(value)s)"),
    "reversed_counted": _(
        "the depository reversed the settlement of %(quantity)s on %(day)s (%(value)s), which a close has "
        "counted. Two people correct that with a late fact: “Fail reported late”, or for a late delivery "
        "“Delivery reported in error”"
    ),
}
