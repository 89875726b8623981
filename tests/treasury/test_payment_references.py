import random
import string

import pytest
from stdnum import iso11649

from clearing.models import Payment
from rulebook.references import LENGTH, STANDING, Kind, find, reference, spaced


def some(count):
    chance = random.Random(11649)
    return [(chance.choice(list(Kind)), chance.randrange(10 ** chance.randint(1, 9))) for _ in range(count)]


def test_a_reference_follows_iso_11649():
    # C is 12, R is 27 and F is 15.
    check = 98 - 12_000000042_2715_00 % 97
    assert reference(Kind.CHARGE, 42) == f"RF{check:02d}C000000042"
    assert spaced(reference(Kind.CHARGE, 42)) == f"RF{check:02d} C000 0000 42"
    for kind, number in some(200):
        assert iso11649.is_valid(reference(kind, number))
        assert len(reference(kind, number)) == LENGTH


def test_each_purpose_has_a_kind_and_no_letter_reads_as_a_digit():
    assert set(STANDING) == set(Payment.Purpose.values)
    assert len(set(STANDING.values())) == 5
    assert len(Kind) == 11
    assert not set(Kind) & set("BDGILOQSTZ")


@pytest.mark.parametrize("number", [-1, 10**9])
def test_a_number_that_does_not_fit_is_refused(number):
    with pytest.raises(ValueError, match="does not fit"):
        reference(Kind.ORDER, number)


@pytest.mark.parametrize(
    "cut",
    [
        " ",
        "-",
        ".",
        "/",
        "_",
        "\u00a0",
        "\r\n",
        "?21",
        "\n?22",
        "?2\n3",
        ">21",
        "/REMI/",
        "\n:86:",
        "?24SVWZ+",
    ],
)
def test_a_reference_is_found_wherever_it_is_cut(cut):
    for kind, number in some(20):
        written = reference(kind, number).lower()
        for at in range(LENGTH + 1):
            assert find(f"VIRT2026{written[:at]}{cut}{written[at:]}04022026tunis") == [(kind, number)]


def test_several_are_found_once_each_in_order():
    first, second = reference(Kind.CALL, 7), reference(Kind.CHARGE, 1)
    arabic = second.translate(str.maketrans(string.digits, "٠١٢٣٤٥٦٧٨٩"))
    assert find(f"RF{first}{arabic} خلاص {spaced(first)}") == [(Kind.CALL, 7), (Kind.CHARGE, 1)]
    assert find("RF18 5390 0754 7034") == find("") == []


def test_one_wrong_character_or_two_swapped_are_never_found():
    for kind, number in some(25):
        right = reference(kind, number)
        for at in range(LENGTH):
            wrong = {right[:at] + c + right[at + 1 :] for c in string.ascii_uppercase + string.digits}
            wrong.add(right[:at] + right[at : at + 2][::-1] + right[at + 2 :])
            assert not [text for text in wrong - {right} if find(text)]
