from django import template

from portal.money import cause_of
from portal.scope import charge_status_for
from rulebook import references
from treasury import iban

register = template.Library()
register.filter("status_for", charge_status_for)
register.filter("cause_for", cause_of)
register.filter("spaced_iban", iban.spaced)
register.filter("spaced_reference", references.spaced)
