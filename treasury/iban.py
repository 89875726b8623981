"""Bank account numbers, as people type them and as they are stored."""

import re

from django.utils.translation import gettext as _
from stdnum import iban as standard
from stdnum.exceptions import InvalidChecksum, InvalidComponent, ValidationError
from stdnum.iso7064 import mod_97_10

from documents.reading.words import plain
from market.exchange import CURRENCY

# Algeria and the West African monetary union are not in the IBAN registry, so stdnum does not know them.
_UNION = ("BF", "BJ", "CI", "GW", "ML", "NE", "SN", "TG")
_UNION_RIB = re.compile(rf"(?:{'|'.join(_UNION)})[0-9]{{22}}")
_UNREGISTERED = {
    "DZ": re.compile(r"[0-9]{20}(?:[0-9]{2})?"),
    **dict.fromkeys(_UNION, re.compile(r"[A-Z][A-Z0-9][0-9]{22}")),
}
# The key of a RIB counts its letters as these digits.
_RIB_LETTERS = str.maketrans("ABCDEFGHIJKLMNOPQRSTUVWXYZ", "12345678912345678923456789")
_LABEL = re.compile(r"^(?:IBAN|RIB):?")
_SEPARATORS = re.compile(r"[\s./\u2010-\u2015-]")


class BadAccount(ValueError):
    """Not an account number. Its text is the cause, in the user's language."""


def normalised(text: str) -> str:
    """The IBAN, with no spaces, of an IBAN or a RIB. Raises BadAccount for anything else."""
    number = _LABEL.sub("", _SEPARATORS.sub("", plain(text)).upper())
    if re.fullmatch(r"[0-9]+", number):
        # An Algerian RIB has 20 digits too, and must not pass for a Tunisian one.
        if CURRENCY.code != "TND":
            raise BadAccount(_("give the account's IBAN, which begins with the two letters of its country"))
        if len(number) != 20:
            raise BadAccount(_("a RIB has 20 digits, and this has %(count)d") % {"count": len(number)})
        return _from_rib("TN", number)
    if _UNION_RIB.fullmatch(number):
        return _from_rib(number[:2], number)
    if not re.fullmatch(r"[A-Z]{2}[0-9]{2}[A-Z0-9]{1,30}", number):
        raise BadAccount(_("not an IBAN or a RIB"))
    _check_iban(number)
    return _from_rib("TN", number[4:]) if number.startswith("TN") else number


def spaced(iban: str) -> str:
    """The IBAN in groups of four, as it is printed."""
    return str(standard.format(iban))


def _from_rib(country: str, rib: str) -> str:
    if int(rib.translate(_RIB_LETTERS)) % 97:
        raise BadAccount(_("the key of this RIB does not match; a digit is mistyped"))
    return f"{country}{standard.calc_check_digits(f'{country}00{rib}')}{rib}"


def _check_iban(number: str) -> None:
    misshapen = _("this is not the length or the form of an IBAN of that country")
    try:
        if shape := _UNREGISTERED.get(number[:2]):
            if not shape.fullmatch(number[4:]):
                raise BadAccount(misshapen)
            mod_97_10.validate(number[4:] + number[:4])
        else:
            standard.validate(number)
        # 00, 01 and 99 pass the division in place of 97, 98 and 02, and would give one account two numbers.
        if number[2:4] != standard.calc_check_digits(number):
            raise InvalidChecksum
    except InvalidChecksum:
        raise BadAccount(
            _("the check digits of this IBAN do not match; a character is wrong or missing")
        ) from None
    except InvalidComponent:
        raise BadAccount(_("this IBAN names an unknown country or bank")) from None
    except ValidationError:
        raise BadAccount(misshapen) from None
