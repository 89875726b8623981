from django import template

from portal.scope import charge_status_for

register = template.Library()
register.filter("status_for", charge_status_for)
