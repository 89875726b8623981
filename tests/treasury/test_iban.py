import random

import pytest

from rulebook.money import Currency
from tests.treasury.bank_files import tunisian_iban
from treasury import iban
from treasury.iban import BadAccount, normalised, spaced

# The IBAN registry's example for Tunisia.
SPECIMEN = "TN5910006035183598478831"


@pytest.mark.parametrize(
    "typed",
    [
        SPECIMEN,
        " tn59 1000 6035 1835 9847 8831\n",
        "IBAN : TN59-1000-6035-1835-9847-8831",
        "10 006 0351835984788 31",
        "RIB 10.006.0351835984788/31",
        "\u200f١٠٠٠٦٠٣٥١٨٣٥٩٨٤٧٨٨٣١",
        "10\u00a0006–0351835984788–31",
    ],
)
def test_an_account_has_one_number_however_it_is_typed(typed):
    assert normalised(typed) == SPECIMEN


@pytest.mark.parametrize(
    "number",
    [
        "CI93CI0080111301134291200589",
        "SN08SN0100152000048500003035",
        "BJ66BJ0610100100144390000769",
        "BF42BF0840101300463574000390",
        "TG53TG0090604310346500400070",
    ],
)
def test_a_west_african_rib_gives_its_published_iban(number):
    assert normalised(number[4:]) == normalised(number) == number


@pytest.mark.parametrize("number", ["DZ580002100001113000000570", "FR1420041010050500013M02606"])
def test_other_ibans_are_kept(number):
    assert normalised(spaced(number).lower()) == number


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("", "not an IBAN or a RIB"),
        ("my account", "not an IBAN or a RIB"),
        (SPECIMEN[4:-1], "this has 19"),
        ("10006035183598478832", "key of this RIB"),
        ("CI0080111301134291200588", "key of this RIB"),
        ("TN5910006035183598478832", "check digits"),
        ("DZ580002100001113000000571", "check digits"),
        ("CI93CI008011130113429120058", "length"),
        # Its IBAN check digits hold, but the RIB inside is mistyped.
        ("TN3210006035183598478832", "key of this RIB"),
    ],
)
def test_a_refusal_says_why(typed, cause):
    with pytest.raises(BadAccount, match=cause):
        normalised(typed)


def test_twenty_digits_are_not_taken_for_tunisian_in_algiers(monkeypatch):
    monkeypatch.setattr(iban, "CURRENCY", Currency("DZD", 2))
    with pytest.raises(BadAccount, match="give the account's IBAN"):
        normalised(SPECIMEN[4:])


def test_any_one_wrong_digit_is_refused():
    chance = random.Random(13)
    for _ in range(5):
        number = tunisian_iban(chance.randrange(10**13))
        for typed in (number, number[4:]):
            assert normalised(typed) == number
            for at, right in enumerate(typed):
                for wrong in set("0123456789") - {right}:
                    with pytest.raises(BadAccount):
                        normalised(typed[:at] + wrong + typed[at + 1 :])


def test_an_iban_is_printed_in_fours():
    assert spaced(SPECIMEN) == "TN59 1000 6035 1835 9847 8831"
