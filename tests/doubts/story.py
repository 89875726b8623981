"""Loads that are judged, as those of a command, a page or the API are."""

import csv

from market.models import Doubt
from portal.loading import KINDS, load_records
from tests.story import HEADERS, SHARE


def judged(kind, *lines, names=None, **options):
    names = (names or HEADERS[kind]).split(",")
    records = [dict(zip(names, cells, strict=False)) for cells in csv.reader(lines)]
    return load_records(KINDS[kind], records, **options)


def trades(*prices, day="2026-02-02", isin=SHARE, name="T", **options):
    lines = (f"{name}{n},{day},{isin},B02,B01,1000,{price}" for n, price in enumerate(prices, start=1))
    return judged("trades", *lines, **options)


def doubted(status="open"):
    return [f"{doubt.kind} {doubt.value}" for doubt in Doubt.objects.filter(status=status).order_by("id")]


def written(folder, kind, *lines):
    path = folder / f"{kind}.csv"
    path.write_text("\n".join([HEADERS[kind], *lines]) + "\n")
    return path
