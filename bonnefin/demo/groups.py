from datetime import date

from bonnefin.demo.stage import Stage


def live_the_day(stage: Stage, day: date) -> None:
    pass
