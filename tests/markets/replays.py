"""Running `match` on a few rows, in any market."""

import csv

from tests.story import run

HEADER = "date,time,action,order_id,isin,broker,side,quantity,price,validity,origin,condition"


def write(path, header, *lines):
    path.write_text("\n".join([header, *lines]) + "\n", encoding="utf-8")
    return path


def match(folder, *lines, options=(), header=HEADER):
    """The results go into `folder`, and the command's output is returned."""
    return run("match", write(folder.with_suffix(".csv"), header, *lines), "--output", folder, *options)


def table(path, columns):
    rows = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
    return [" ".join(row[column] for column in columns.split() if row[column]) for row in rows]


def settle(folder, through):
    """Loads a replay's trades and prices, declares no fail, and closes."""
    run("load", "trades", folder / "trades.csv")
    run("load", "prices", folder / "prices.csv")
    run("load", "settlements", write(folder / "none.csv", "date,trade_id,status"), "--through", through)
    run("close_day", through)


def statement(folder, broker, day, ending="csv"):
    path = folder / f"statement.{ending}"
    run("statement", "settlement", broker, "--from", day, "--to", day, "--output", path)
    return path
