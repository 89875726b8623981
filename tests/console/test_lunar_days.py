from datetime import date

from market.calendar import unconfirmed_holidays


def test_the_eve_of_eid_al_adha_is_lunar_too(db):
    assert date(2026, 5, 26) in [
        each.date for each in unconfirmed_holidays(date(2026, 5, 1), date(2026, 5, 31))
    ]
