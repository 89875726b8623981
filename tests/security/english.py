"""Finding the labels that a page leaves in English.

A label that was never marked for translation, such as a raw attribute name, is the same in every language.
In Arabic it stands out by its letters, so one request is enough. `make lint` checks the marked ones.
"""

import html
import re

from django.contrib import admin
from django.contrib.admin.utils import label_for_field
from django.utils import translation

LABELS = re.compile(r"<(thead|h1|h2|h3|label|legend|dt|summary|caption)\b[^>]*>(.*?)</\1>", re.S)
FILTERS = re.compile(r'<nav id="changelist-filter".*?</nav>', re.S)
# Names, codes and whatever users typed are set apart from the text around them.
DATA = re.compile(r"<(bdi|code|select|textarea)\b.*?</\1>|[\u2066-\u2068].*?\u2069", re.S)
FILTER_BY_USER = re.compile(r'<a href="[^"]*user__id__exact=.*?</a>')
# A word in capitals, such as ISIN or a broker's code, is no English.
WORD = re.compile(r"\b[A-Za-z][a-z_]+\b")
SAME_IN_EVERY_LANGUAGE = {"Bonne", "Fin", "Excel", "Français", "English", "semt", "sese"}


def is_english(label):
    return bool(set(WORD.findall(label)) - SAME_IN_EVERY_LANGUAGE)


def english_labels(page):
    """The titles, table headings, filters and field labels of an Arabic page that are not in Arabic."""
    if not re.search(r'<html[^>]* lang="ar', page):
        return []
    parts = [part for _tag, part in LABELS.findall(page)]
    parts += [FILTER_BY_USER.sub("", part) for part in FILTERS.findall(page)]
    texts = (
        html.unescape(text).strip() for part in parts for text in re.split("<[^>]*>", DATA.sub("", part))
    )
    return sorted(set(filter(is_english, texts)))


def english_columns():
    """The same for the columns of every list, which a list with no rows does not draw."""
    with translation.override("ar"):
        return [
            f"{model._meta.label_lower}: {label}"
            for model, listing in admin.site._registry.items()
            for name in (*listing.list_display, *getattr(listing, "details", ()))
            if is_english(label := str(label_for_field(name, model, listing)))
        ]
