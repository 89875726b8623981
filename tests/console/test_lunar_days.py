from datetime import date

from market.calendar import unconfirmed_holidays


def test_each_day_of_eid_al_adha_is_lunar_and_its_eve_is_a_working_day(db):
    proposed = unconfirmed_holidays(date(2026, 5, 1), date(2026, 5, 31))
    assert [each.date for each in proposed] == [date(2026, 5, day) for day in (27, 28, 29)]
