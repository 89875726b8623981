"""An uploaded file that cancels or corrects, or carries large costs, waits for a second person."""

from decimal import Decimal

import pytest
from django.contrib.auth.models import User

from bonnefin.approvals.decisions import approve, reject
from bonnefin.models import Upload
from clearing.models import Replacement, SettlementReport
from documents.problems import Refused
from market.models import AuditEntry, Price, Proposal
from matching.models import Trade
from portal.loading import KINDS, load_file
from tests.console.conftest import signed_in, staff
from tests.console.test_pages import failing, send, url
from tests.messages.conftest import exchange  # noqa: F401
from tests.messages.samples import capture, confirmation, status_advice
from tests.story import SHARE, close, load

pytestmark = pytest.mark.usefixtures("exchange")

CANCEL, CORRECT = capture("571=R2 572=R1 487=1"), capture("571=R2 572=R1 487=2", 2000, seller="B3")


@pytest.fixture
def command(tmp_path):
    def command(kind, content):
        (tmp_path / "file").write_bytes(content)
        return load_file(KINDS[kind], tmp_path / "file")

    return command


def press(client, name, **data):
    return client.post(url(f"bonnefin_upload_{name}", Upload.objects.last().pk), data, follow=True)


def upload_and_load(client, kind, content, **reading):
    send(client, kind, content)
    if reading:
        press(client, "check", **reading)
    return press(client, "load")


def changes(page):
    return [(str(what), subject, rows) for what, subject, rows in page.context["changes"]["rows"]]


def price(value):
    return f"date,isin,price\n2026-02-02,{SHARE},{value}\n".encode()


def test_a_cancellation_is_shown_and_waits_for_a_supervisor(operator, command):
    command("trades", capture())
    assert "a second person must approve" in send(operator, "trades", CANCEL).text
    page, proposal = press(operator, "load", reason="Engine incident"), Proposal.objects.get()
    [(what, subject, rows)] = changes(page)
    assert (what, subject, proposal.reason) == ("Cancellation", "T1 (2026-02-02)", "Engine incident")
    assert ("Amount", "12,500.000", "") in rows
    with pytest.raises(Refused, match="a different person"):
        approve(proposal, User.objects.get(username="operator"))
    assert Trade.objects.standing().count() == 1

    supervisor = signed_in("supervisor")
    seen = supervisor.get(url("market_proposal_change", proposal.pk)).context["seen"]
    supervisor.post(url("market_proposal_decide", proposal.pk), {"decision": "approve", "seen": seen})
    upload = Upload.objects.get()
    assert (Trade.objects.standing().count(), upload.status) == (0, "loaded")
    assert AuditEntry.objects.get(action="load_upload").user == upload.loaded_by != upload.sent_by
    proposed = AuditEntry.objects.get(action="propose")
    assert "T1 (2026-02-02)" in supervisor.get(url("market_auditentry_change", proposed.pk)).text


def test_a_correction_shows_before_and_after(operator, command):
    command("trades", capture())
    [(what, _subject, rows)] = changes(upload_and_load(operator, "trades", CORRECT))
    assert what == "Correction"
    assert {("Seller", "B2", "B3"), ("Quantity", "1,000", "2,000")} <= set(rows)
    assert Trade.objects.get().quantity == 1000
    approve(Proposal.objects.get(), staff("supervisor"))
    assert Trade.objects.get().amount == Decimal("25000.000")


@pytest.mark.parametrize("amendment", [CANCEL, CORRECT], ids=["cancel", "correct"])
def test_an_amendment_cannot_be_slipped_in_ahead_of_the_real_log(operator, amendment):
    assert len(changes(upload_and_load(operator, "trades", capture() + b"\n" + amendment))) == 1
    assert (Trade.objects.count(), Proposal.objects.count()) == (0, 1)


def test_a_log_that_only_adds_is_loaded_at_once_and_shows_its_rows(operator):
    assert "12,500.000" in send(operator, "trades", capture()).context["stored_rows"]["rows"][0]
    press(operator, "load")
    assert (Trade.objects.count(), Proposal.objects.count()) == (1, 0)


@pytest.mark.parametrize("settled", [1000, 200])
def test_a_message_that_removes_or_rewrites_a_fail_waits(operator, command, settled):
    command("trades", capture())
    command("settlements", status_advice().encode())
    message = confirmation(settled, 1000 - settled, "2026-02-04").encode()
    assert len(changes(upload_and_load(operator, "settlements", message))) == 1
    assert SettlementReport.objects.get().quantity == 1000
    approve(Proposal.objects.get(), staff("supervisor"))
    assert sum(report.quantity for report in SettlementReport.objects.all()) == 1000 - settled


def test_a_file_that_becomes_a_correction_after_its_check_waits(operator):
    send(operator, "prices", price("13"))
    assert "Load the file" in press(operator, "check", replace="on").text
    load("prices", f"2026-02-02,{SHARE},12")
    assert changes(press(operator, "load"))[0][2] == [("Price", "12.000", "13.000")]
    assert Price.objects.get().price == 12


def test_what_is_proposed_cannot_be_read_another_way_or_loaded_again(operator):
    load("prices", f"2026-02-02,{SHARE},12")
    upload_and_load(operator, "prices", price("13.000"), replace="on")
    for name, data in (("check", {"replace": "on", "decimal": "comma"}), ("layout", {}), ("load", {})):
        assert "awaits a second person" in press(operator, name, **data).text
    approve(Proposal.objects.get(), staff("supervisor"))
    assert Price.objects.get().price == 13


def test_a_rejected_file_can_only_be_proposed_again(operator):
    load("prices", f"2026-02-02,{SHARE},12")
    upload_and_load(operator, "prices", price("13"), replace="on")
    reject(Proposal.objects.get(), staff("supervisor"), "No")
    press(operator, "load")
    assert (Price.objects.get().price, Proposal.objects.count()) == (12, 2)


@pytest.mark.parametrize("moved", ["books", "copy", "options"])
def test_approval_does_only_what_was_proposed(operator, moved):
    load("prices", f"2026-02-02,{SHARE},12")
    upload_and_load(operator, "prices", price("13") + f"2026-02-03,{SHARE},14\n".encode(), replace="on")
    if moved == "books":
        load("prices", f"2026-02-03,{SHARE},15")
    elif moved == "copy":
        Upload.objects.get().path.write_bytes(price("31"))
    else:
        Upload.objects.update(options={"decimal": "comma"})
    with pytest.raises(Refused, match=r"have moved|altered|has changed"):
        approve(Proposal.objects.get(), staff("supervisor"))
    assert Price.objects.order_by("date")[0].price == 12


def test_a_page_that_showed_another_reading_loads_nothing(operator):
    terms = send(operator, "prices", price("13.5")).context["terms"]
    press(operator, "check", decimal="point")
    assert "checked another way" in press(operator, "load", terms=terms).text
    assert not Price.objects.exists()


@pytest.mark.parametrize(
    ("files", "loaded"),
    [([["10000"]], 1), ([["10000.001"]], 0), ([["6000", "6000"]], 0), ([["6000"], ["6000"]], 1)],
)
def test_costs_above_the_limit_wait_even_by_instalments(operator, files, loaded):
    failing("off_market", "2026-02-10")
    prices = iter((12, 11))  # Below the trade's, so that there is no excess.
    for costs in files:
        rows = "".join(f"2026-02-11,T1,100,{next(prices)},{each}\n" for each in costs)
        upload_and_load(operator, "replacements", f"date,trade_id,quantity,price,costs\n{rows}".encode())
    assert (Replacement.objects.count(), Proposal.objects.count()) == (loaded, len(files) - loaded)


def test_costs_spread_over_the_trades_of_one_case_wait_too(operator):
    load("trades", *(f"T{n},2026-02-02,{SHARE},B02,B01,100,12.500,off_market" for n in (1, 2)))
    load("settlements", *(f"2026-02-04,T{n},securities_fail" for n in (1, 2)))
    close("2026-02-10")
    content = b"date,trade_id,quantity,price,costs\n2026-02-11,T1,100,12,6000\n2026-02-11,T2,100,12,6000\n"
    upload_and_load(operator, "replacements", content)
    assert (Replacement.objects.count(), Proposal.objects.count()) == (0, 1)


def test_an_excess_price_counts_with_the_costs(operator):
    failing("off_market", "2026-02-10")
    content = b"date,trade_id,quantity,price,costs\n2026-02-11,T1,1000,22,501\n"
    # 1,000 × (22 − 12.5) + 501
    assert changes(upload_and_load(operator, "replacements", content))[0][2] == [
        ("Amount", "0.000", "10,001.000")
    ]


def test_a_command_needs_no_approval(command):
    command("trades", capture())
    command("trades", CANCEL)
    assert (Trade.objects.standing().count(), Proposal.objects.count()) == (0, 0)
