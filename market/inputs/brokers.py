import re
from collections.abc import Iterable
from operator import attrgetter

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from market.inputs import columns, qualifiers
from market.inputs.columns import phrases
from market.intake import InputKind, Intake, Row
from market.models import Broker

# Reports name the exchange and the fund in the same columns as brokers.
RESERVED_CODES = {"EXCHANGE", "FUND"}
# What a letter has room for.
ADDRESS_LINES, LONGEST_ADDRESS = 6, 400


def store_brokers(rows: Iterable[Row], intake: Intake) -> None:
    brokers = []
    by_number = {code.lstrip("0"): code for code in intake.brokers if code.isdecimal()}
    for line, code, name, email, language, address in rows:
        if code in RESERVED_CODES:
            intake.problems.add(line, "code", code, _("this code is reserved"))
        elif not re.fullmatch(r"\w[\w.\- ]*", code):
            intake.problems.add(line, "code", code, _("a code is made of letters, digits, dots and dashes"))
        elif (
            code.isdecimal()
            and code not in intake.brokers
            and (other := by_number.setdefault(code.lstrip("0"), code)) != code
        ):
            cause = _("the same as “%(other)s” but for leading zeros, which a spreadsheet may have dropped")
            intake.problems.add(line, "code", code, cause % {"other": other})
        try:
            if email:
                validate_email(email)
        except ValidationError:
            intake.problems.add(line, "email", email, _("not an email address"))
        # A file without these columns says nothing of them, so it contradicts nothing.
        held = intake.brokers.get(code, Broker())
        broker = Broker(code=code, name=name, email=email or held.email, language=language or held.language)
        broker.address = "\n".join(
            filter(None, map(str.strip, re.split(r"[\r\n|]", address or held.address)))
        )
        if len(broker.address) > LONGEST_ADDRESS or broker.address.count("\n") >= ADDRESS_LINES:
            cause = _("an address has at most %(lines)d lines and %(length)d characters")
            intake.problems.add(
                line, "address", address, cause % {"lines": ADDRESS_LINES, "length": LONGEST_ADDRESS}
            )
        brokers.append((line, broker))
    new = intake.new_rows(
        brokers,
        intake.brokers.values(),
        key=["code"],
        compared=["name", "email", "language", "address"],
        replaceable=True,
    )
    intake.add(sorted((broker for _line, broker in new), key=attrgetter("code")))
    qualifiers.refuse_cancelled_but_held(intake, Broker.objects.filter(left_on=None), "code")


BROKERS = InputKind(
    "brokers",
    qualifiers.table(
        (
            columns.also_named(
                columns.CODE,
                *phrases("code intermédiaire, رمز الوسيط, broker code, code adhérent, code sgi, code iob"),
            ),
            columns.also_named(
                columns.NAME,
                *phrases(
                    "nom de l'intermédiaire, broker name, اسم الوسيط, intermédiaire en bourse, intermédiaire",
                    "société",
                ),
                *phrases("broker, الوسيط"),
            ),
            Column(
                "email",
                Kind.TEXT,
                required=False,
                aliases=phrases(
                    "e-mail, courriel, البريد الإلكتروني, mail, adresse e-mail, adresse électronique",
                    "email address",
                ),
            ),
            Column(
                "language",
                Kind.CHOICE,
                required=False,
                aliases=("langue", "اللغة"),
                choices={
                    "fr": ("français", "french", "الفرنسية"),
                    "ar": ("arabe", "arabic", "العربية"),
                    "en": ("anglais", "english", "الإنجليزية"),
                },
            ),
            Column(
                "address",
                Kind.TEXT,
                required=False,
                aliases=phrases(
                    "postal address, adresse, adresse postale, siège social, العنوان, العنوان البريدي"
                ),
            ),
        ),
        *qualifiers.status(phrases("licensed, agréé, en activité, معتمد, نشط")),
        key="code",
    ),
    store_brokers,
)
