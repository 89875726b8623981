"""FIX and ISO 20022 messages as other systems write them."""

from pathlib import Path

import pytest
import simplefix
from lxml import etree

FORMATS = Path(__file__).parents[3] / "shared" / "formats"
ISIN = "TN0001100254"


def published(name):
    if not (FORMATS / name).exists():
        pytest.skip(f"{name} is not beside the checkout")
    return FORMATS / name


def validate(content, definition):
    document = etree.fromstring(content)
    etree.XMLSchema(etree.parse(published(f"{definition}.xsd"))).assertValid(document)


def fix(kind, fields, version="FIX.4.4"):
    message = simplefix.FixMessage()
    message.append_pair(8, version)
    message.append_pair(35, kind)
    for field in f"49=ENGINE 56=BACKOFFICE 34=2 52=20260202-09:30:01 {fields}".split(" "):
        message.append_pair(*field.split("=", 1))
    return message.encode()


def side(code, broker):
    return f"54={code} 37=O{code} 453=2 448=TRADER7 447=D 452=12 448={broker} 447=D 452=1"


def terms(quantity, price, isin, at):
    return f"55=SYM 48={isin} 22=4 32={quantity} 31={price} 75={at[:8]} 60={at}"


def capture(ids="571=R1 17=T1", quantity=1000, price="12.5", *, isin=ISIN, at="20260202-09:30:00", **more):
    sides = f"552=2 {side(1, more.pop('buyer', 'B1'))} {side(2, more.pop('seller', 'B2'))}"
    return fix("AE", f"{ids} {terms(quantity, price, isin, at)} {sides}", **more)


def execution(
    code, broker, ids="150=F 17=T1", quantity=1000, price="12.5", *, isin=ISIN, at="20260202-09:30:00"
):
    return fix("8", f"453=1 448={broker} 447=D 452=1 {ids} 39=2 54={code} {terms(quantity, price, isin, at)}")


def status_advice(reason="LACK", movement="DELI", reference="T1", quantity=1000, state="Flng", version="14"):
    reasons = "".join(f"<Rsn><Cd><Cd>{code}</Cd></Cd></Rsn>" for code in reason.split())
    return f"""<Document xmlns="urn:iso:std:iso:20022:tech:xsd:sese.024.001.{version}"><SctiesSttlmTxStsAdvc>
<TxId><AcctOwnrTxId>{reference}</AcctOwnrTxId></TxId>
<SttlmSts><{state}>{reasons}</{state}></SttlmSts>
<TxDtls><FinInstrmId><ISIN>{ISIN}</ISIN></FinInstrmId><SttlmQty><Qty><Unit>{quantity}</Unit></Qty></SttlmQty>
<SttlmDt><Dt><Dt>2026-02-04</Dt></Dt></SttlmDt><TradDt><Dt><Dt>2026-02-02</Dt></Dt></TradDt>
<SctiesMvmntTp>{movement}</SctiesMvmntTp><Pmt>APMT</Pmt>
<SttlmParams><SctiesTxTp><Cd>TRAD</Cd></SctiesTxTp></SttlmParams></TxDtls>
</SctiesSttlmTxStsAdvc></Document>"""


def confirmation(
    quantity=200, remaining=800, day="2026-02-06", movement="DELI", reference="T1", version="13"
):
    partial = "<AddtlParams><PrtlSttlm>PAIN</PrtlSttlm></AddtlParams>" if remaining else ""
    left = f"<RmngToBeSttldQty><Unit>{remaining}</Unit></RmngToBeSttldQty>" if remaining else ""
    return f"""<Document xmlns="urn:iso:std:iso:20022:tech:xsd:sese.025.001.{version}"><SctiesSttlmTxConf>
<TxIdDtls><AcctOwnrTxId>{reference}</AcctOwnrTxId><SctiesMvmntTp>{movement}</SctiesMvmntTp>
<Pmt>APMT</Pmt></TxIdDtls>{partial}
<TradDtls><FctvSttlmDt><Dt><Dt>{day}</Dt></Dt></FctvSttlmDt></TradDtls>
<FinInstrmId><ISIN>{ISIN}</ISIN></FinInstrmId>
<QtyAndAcctDtls><SttldQty><Qty><Unit>{quantity}</Unit></Qty></SttldQty>{left}
<SfkpgAcct><Id>B2</Id></SfkpgAcct></QtyAndAcctDtls>
<SttlmParams><SctiesTxTp><Cd>TRAD</Cd></SctiesTxTp></SttlmParams>
</SctiesSttlmTxConf></Document>"""


def reversal(quantity=200, day="2026-02-06", movement="DELI"):
    text = confirmation(quantity, 0, day, movement, version="12").replace("sese.025", "sese.026")
    return text.replace("TxConf>", "TxRvslAdvc>").replace("</TxIdDtls>", "</TxIdDtls><ConfRef>C1</ConfRef>")


def status(path, *reasons):
    field, branch = path.split("/")
    why = (
        "".join(f"<Rsn><Cd><Cd>{code}</Cd></Cd></Rsn>" for code in reasons) or "<NoSpcfdRsn>NORE</NoSpcfdRsn>"
    )
    return f"<{field}><{branch}>{why}</{branch}></{field}>"


def advice(statuses):
    return f"""<Document xmlns="urn:iso:std:iso:20022:tech:xsd:sese.024.001.14"><SctiesSttlmTxStsAdvc>
<TxId><AcctOwnrTxId>T1</AcctOwnrTxId></TxId>{statuses}</SctiesSttlmTxStsAdvc></Document>"""


def pending_report(statuses):
    return f"""<Document xmlns="urn:iso:std:iso:20022:tech:xsd:semt.018.001.15"><SctiesTxPdgRpt>
<Pgntn><PgNb>1</PgNb><LastPgInd>true</LastPgInd></Pgntn><StmtGnlDtls><StmtDtTm><Dt>2026-02-04</Dt></StmtDtTm>
<StmtStr>TRAN</StmtStr><ActvtyInd>true</ActvtyInd></StmtGnlDtls>
<Txs><AcctOwnrTxId>T1</AcctOwnrTxId><StsAndRsn>{statuses}</StsAndRsn></Txs></SctiesTxPdgRpt></Document>"""


def header(created="2026-02-04T15:00:00Z", identifier="M1"):
    party = "<FIId><FinInstnId><BICFI>TESTTNTTXXX</BICFI></FinInstnId></FIId>"
    return f"""<AppHdr xmlns="urn:iso:std:iso:20022:tech:xsd:head.001.001.02"><Fr>{party}</Fr><To>{party}</To>
<BizMsgIdr>{identifier}</BizMsgIdr><MsgDefIdr>sese.024.001.14</MsgDefIdr><CreDt>{created}</CreDt></AppHdr>"""


def envelope(*parts):
    return "<Batch>\n" + "\n".join(parts) + "\n</Batch>"
