"""Writes sese.023 instructions, semt.018 pending reports and semt.044 penalty reports."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby

from lxml import etree

from clearing.iso20022.references import instruction_reference

NAMESPACE = "urn:iso:std:iso:20022:tech:xsd:"
INSTRUCTION, PENDING_REPORT, PENALTY_REPORT = "sese.023.001.11", "semt.018.001.15", "semt.044.001.01"
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class Exchange:
    """Who writes. Brokers are named by the codes that it issues."""

    mic: str
    currency: str
    # The place of settlement: by its BIC, or else by its name and country, or else by its country.
    depository_bic: str = ""
    depository_name: str = ""
    country: str = ""


@dataclass(frozen=True, slots=True)
class Leg:
    """One broker's side of a trade, or of what is left of it."""

    trade_id: str
    trade_date: date
    settlement_date: date
    isin: str
    buyer: str
    seller: str
    delivers: bool
    quantity: int
    price: Decimal | None
    amount: Decimal  # Negative where the side that delivers also pays; zero for a delivery free of payment.
    in_percent: bool = False
    on_exchange: bool = True
    # For what the exchange or the fund instructs in its own name, which has no trade id.
    operation_id: str = ""
    transaction_type: str = "TRAD"
    replaces: str = ""  # the reference of the instruction that it stands in for

    @property
    def owner(self) -> str:
        """The party whose instruction this is."""
        return self.seller if self.delivers else self.buyer

    @property
    def reference(self) -> str:
        if self.operation_id:
            return f"{self.operation_id}-{'D' if self.delivers else 'R'}"
        return instruction_reference(self.trade_id, self.trade_date, self.isin, delivers=self.delivers)


@dataclass(frozen=True, slots=True)
class Pending:
    leg: Leg
    fail: str = ""  # "securities" or "cash"; empty while the trade is not yet due.


@dataclass(frozen=True, slots=True)
class Penalty:
    reference: str
    date: date
    payer: str
    payee: str
    amount: Decimal  # Negative for a reversal.
    description: str
    leg: Leg | None = None


def instruction(exchange: Exchange, leg: Leg) -> bytes:
    """One sese.023 settlement instruction, as XML."""
    root = _document(INSTRUCTION, "SctiesSttlmTxInstr")
    _add(root, "TxId", leg.reference)
    parameters = _add(root, "SttlmTpAndAddtlParams")
    _movement(parameters, leg)
    if leg.operation_id:
        _add(parameters, "CmonId", leg.operation_id)
    if leg.replaces:
        link = _add(root, "Lnkgs")
        _add(link, "PrcgPos/Cd", "INFO")
        _add(link, "Ref/SctiesSttlmTxId", leg.replaces)
    trade = _add(root, "TradDtls")
    _trade_id(trade, leg, 52)
    place = _add(trade, "PlcOfTrad/MktTpAndId")
    _add(place, "Id/MktIdrCd", exchange.mic)
    _add(place, "Tp/Cd", "EXCH" if leg.on_exchange else "OTCO")
    _dates(trade, leg)
    if leg.price is not None:
        price = _add(trade, "DealPric")
        _add(price, "Tp/Yldd", "false")
        if leg.in_percent:
            _add(price, "Val/Rate", f"{leg.price:f}")
        else:
            _add(price, "Val/Amt", f"{leg.price:f}").set("Ccy", exchange.currency)
    _instrument(root, leg)
    holding = _add(root, "QtyAndAcctDtls")
    _add(holding, "SttlmQty/Qty/Unit", leg.quantity)
    _add(holding, "SfkpgAcct/Id", leg.owner)
    _add(root, "SttlmParams/SctiesTxTp/Cd", leg.transaction_type)
    _counterparties(root, exchange, leg)
    if not _is_free(leg):
        _cash(_add(root, "SttlmAmt"), exchange, leg)
    return _bytes(root)


def pending_report(exchange: Exchange, broker: str, day: date, items: Sequence[Pending]) -> bytes:
    """A broker's semt.018 report of what has not settled, as XML."""
    root = _document(PENDING_REPORT, "SctiesTxPdgRpt")
    _only_page(_add(root, "Pgntn"))
    general = _add(root, "StmtGnlDtls")
    _add(general, "StmtId", f"{day:%Y%m%d}-{broker}")
    _add(general, "StmtDtTm/Dt", day)
    _add(general, "UpdTp/Cd", "COMP")
    _add(general, "StmtStr", "TRAN")
    _add(general, "ActvtyInd", "true" if items else "false")
    _party(_add(root, "AcctOwnr/Id"), exchange, broker)
    _add(root, "SfkpgAcct/Id", broker)
    for item in items:
        leg, transaction = item.leg, _add(root, "Txs")
        _add(transaction, "AcctOwnrTxId", leg.reference)
        _trade_id(transaction, leg, 35)
        details = _add(transaction, "TxDtls")
        _add(details, "TxActvty/Cd", "SETT")
        _movement(details, leg)
        _instrument(details, leg)
        _add(details, "PstngQty/Qty/Unit", leg.quantity)
        _cash(_add(details, "PstngAmt"), exchange, leg)
        _dates(details, leg)
        _counterparties(details, exchange, leg)
        _add(transaction, f"StsAndRsn/SttlmSts/{'Flng' if item.fail else 'Pdg'}/Rsn/Cd/Cd", _reason(item))
    return _bytes(root)


def _instrument(parent: etree._Element, leg: Leg) -> None:
    """An unlisted security may have only the exchange's own identifier, which the ISIN element refuses."""
    if leg.isin.isalnum():
        _add(parent, "FinInstrmId/ISIN", leg.isin)
    else:
        other = _add(parent, "FinInstrmId/OthrId")
        _add(other, "Id", leg.isin)
        _add(other, "Tp/Prtry", "LOCAL")


def _reason(item: Pending) -> str:
    if item.fail == "securities":
        return "LACK" if item.leg.delivers else "CLAC"
    if item.fail == "cash":
        return "CMON" if item.leg.delivers else "MONY"
    return "FUTU"


def penalty_report(
    exchange: Exchange, broker: str, first: date, last: date, penalties: Sequence[Penalty]
) -> bytes:
    """What a broker owes and is owed, by day and counterparty."""
    root = _document(PENALTY_REPORT, "SctiesTxPnltiesRpt")
    _only_page(_add(root, "RptPgntn"))
    general = _add(root, "RptGnlDtls")
    _add(general, "RptId", f"{first:%y%m%d}-{last:%y%m%d}-{broker}")
    period = _add(general, "RptPrd/FrDtToDt")
    _add(period, "FrDt", first)
    _add(period, "ToDt", last)
    _add(general, "ActvtyInd", "true" if penalties else "false")
    _add(root, "SfkpgAcct/Id", broker)
    _party(_add(root, "AcctOwnr/Id"), exchange, broker)
    _party(_add(root, "AcctSvcr/Id"), exchange, exchange.mic)

    def other(penalty: Penalty) -> str:
        return penalty.payee if penalty.payer == broker else penalty.payer

    ordered = sorted(penalties, key=lambda penalty: (penalty.date, other(penalty)))
    for day, group in groupby(ordered, lambda penalty: penalty.date):
        of_day, block = list(group), _add(root, "Pnlty")
        _add(block, "Ccy", exchange.currency)
        _add(block, "Dt/Dt", day)
        _party(_add(block, "PtyId/Id/Id"), exchange, broker)
        _net(_add(block, "AggtdAmt/GblNetAmt"), exchange, broker, of_day)
        for counterparty, shared in groupby(of_day, other):
            between, section = list(shared), _add(block, "PnltyPerCtrPty")
            _party(_add(section, "PtyId/Id/Id"), exchange, counterparty)
            _net(_add(section, "AggtdNetAmt"), exchange, broker, between)
            for penalty in between:
                _penalty(_add(section, "PnltyDtls"), exchange, broker, penalty)
    return _bytes(root)


def _penalty(parent: etree._Element, exchange: Exchange, broker: str, penalty: Penalty) -> None:
    _add(parent, "Id/MktInfrstrctrId", penalty.reference)
    _add(parent, "Tp", "SEFP")
    status = _add(parent, "Sts")
    _add(status, "Sts/Cd", "ACTV")
    reason = _add(status, "Rsn")
    _add(reason, "Rsn/Cd", "OTHR")
    _add(reason, "AddtlStsRsn", penalty.description[:210])
    _net(_add(parent, "CmptdAmt"), exchange, broker, [penalty])
    if penalty.leg:
        references = _add(parent, "RltdTx/Ref")
        _trade_id(references, penalty.leg, 52)
        _add(references, "AcctOwnrTxId", penalty.leg.reference)


def _net(parent: etree._Element, exchange: Exchange, broker: str, penalties: Iterable[Penalty]) -> None:
    net = sum((p.amount if p.payee == broker else -p.amount for p in penalties), start=Decimal(0))
    _add(parent, "Amt", f"{abs(net):f}").set("Ccy", exchange.currency)
    if net:
        _add(parent, "CdtDbt", "CRDT" if net > 0 else "DBIT")


def _trade_id(parent: etree._Element, leg: Leg, longest: int) -> None:
    # Part of an id could name another trade, so one that does not fit is left out.
    if 0 < len(leg.trade_id) <= longest:
        _add(parent, "TradId", leg.trade_id)


def _movement(parent: etree._Element, leg: Leg) -> None:
    _add(parent, "SctiesMvmntTp", "DELI" if leg.delivers else "RECE")
    _add(parent, "Pmt", "FREE" if _is_free(leg) else "APMT")


def _is_free(leg: Leg) -> bool:
    return bool(leg.operation_id) and not leg.amount


def _dates(parent: etree._Element, leg: Leg) -> None:
    _add(parent, "TradDt/Dt/Dt", leg.trade_date)
    _add(parent, "SttlmDt/Dt/Dt", leg.settlement_date)


def _counterparties(parent: etree._Element, exchange: Exchange, leg: Leg) -> None:
    for name, code in (("DlvrgSttlmPties", leg.seller), ("RcvgSttlmPties", leg.buyer)):
        chain = _add(parent, name)
        _depository(chain, exchange)
        _party(_add(chain, "Pty1/Id"), exchange, code)


def _depository(chain: etree._Element, exchange: Exchange) -> None:
    """A chain of parties starts at the place of settlement, which cannot have a proprietary code."""
    if exchange.depository_bic:
        _add(chain, "Dpstry/Id/AnyBIC", exchange.depository_bic)
    elif exchange.depository_name:
        named = _add(chain, "Dpstry/Id/NmAndAdr")
        _add(named, "Nm", exchange.depository_name)
        if exchange.country:
            _add(named, "Adr/Ctry", exchange.country)
    elif exchange.country:
        _add(chain, "Dpstry/Id/Ctry", exchange.country)


def _cash(parent: etree._Element, exchange: Exchange, leg: Leg) -> None:
    _add(parent, "Amt", f"{abs(leg.amount):f}").set("Ccy", exchange.currency)
    _add(parent, "CdtDbtInd", "CRDT" if leg.delivers == (leg.amount >= 0) else "DBIT")


def _party(parent: etree._Element, exchange: Exchange, code: str) -> None:
    party = _add(parent, "PrtryId")
    _add(party, "Id", code)
    _add(party, "Issr", exchange.mic)


def _only_page(parent: etree._Element) -> None:
    _add(parent, "PgNb", 1)
    _add(parent, "LastPgInd", "true")


def _document(definition: str, name: str) -> etree._Element:
    return _add(etree.Element("Document", xmlns=NAMESPACE + definition), name)


def _add(parent: etree._Element, path: str, value: str | int | date | None = None) -> etree._Element:
    """Appends a new chain of elements and returns the innermost."""
    for name in path.split("/"):
        parent = etree.SubElement(parent, name)
    if value is not None:
        parent.text = NOT_IN_XML.sub("\ufffd", str(value))
    return parent


def _bytes(element: etree._Element) -> bytes:
    return etree.tostring(element.getroottree(), xml_declaration=True, encoding="UTF-8", pretty_print=True)
