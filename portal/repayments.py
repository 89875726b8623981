"""A repayment's notice as the portal, the API, the console and the mail give it."""

import io

from django.http import FileResponse
from django.utils import translation

from clearing.letters.plain import as_text
from clearing.models import Repayment
from documents.writing import Letter, write_letter
from market.models import Broker
from portal.statements.names import names_on
from treasury.repayment_letter import repayment_letter


def letter_of(repayment: Repayment) -> Letter:
    """In the active language, to the broker under its name of that day."""
    return repayment_letter(repayment, names_on(Broker, repayment.date)[repayment.broker_id])


def text_of(repayment: Repayment) -> str:
    """In the broker's language, like the PDF."""
    with translation.override(repayment.broker.language):
        return as_text(letter_of(repayment))


def pdf_of(repayment: Repayment) -> bytes:
    output = io.BytesIO()
    with translation.override(repayment.broker.language):
        write_letter(letter_of(repayment), output)
    return output.getvalue()


def file_name(repayment: Repayment) -> str:
    return f"{repayment.reference}.pdf"


def pdf_response(repayment: Repayment) -> FileResponse:
    return FileResponse(io.BytesIO(pdf_of(repayment)), as_attachment=True, filename=file_name(repayment))
