"""The demo's brokers use their portal: one contest is upheld, one rejected, and one awaits an answer."""

from datetime import date, datetime, time

from django.utils import timezone

from bonnefin.approvals.contests import propose_answer
from bonnefin.approvals.decisions import approve
from bonnefin.demo.stage import Stage
from bonnefin.demo.users import BROKERS
from clearing.restating import standing_charges
from market.models import Broker
from portal import scope
from portal.acknowledgements import acknowledge
from portal.contests import contest_charge
from portal.models import Contest

# By the age of the day on which the broker writes. Staff answer on the next.
CONTESTS = {
    5: (
        "Nos titres étaient disponibles chez le dépositaire le jour du dénouement. Son relevé en fait foi.",
        Contest.Status.WAIVED,
        "Le dépositaire confirme un incident de son côté. La somme est remise.",
    ),
    3: (
        "Le retard est le fait de notre client, qui ne nous a pas livrés à temps.",
        Contest.Status.REJECTED,
        "L'intermédiaire répond de la livraison, quelle que soit la cause du retard.",
    ),
    1: ("Nous avons livré avant la clôture de la journée. Merci de vérifier la date retenue.", "", ""),
}
CONTESTER = "b01"
DAYS_LEFT_UNREAD = 2


def contest_charges(stage: Stage, day: date) -> None:
    broker, age = Broker.objects.get(code=BROKERS[CONTESTER]), stage.age(day)
    _reason, outcome, answer = CONTESTS.get(age + 1, ("", "", ""))
    if outcome and (waiting := scope.contests_of(broker).filter(status=Contest.Status.OPEN).first()):
        proposal = propose_answer(waiting, outcome, answer, None, stage.users["operator"])
        approve(proposal, stage.users["supervisor"])
    uncontested = standing_charges().filter(payer=broker, contests=None, amount__gt=0)
    if age in CONTESTS and (charge := uncontested.order_by("number").last()):
        made, _new = contest_charge(broker, charge, CONTESTS[age][0], stage.users[CONTESTER])
        made.received_at = timezone.make_aware(datetime.combine(day, time(10, 20)))
        made.save()


def acknowledge_notices(stage: Stage, day: date) -> None:
    if stage.age(day) == DAYS_LEFT_UNREAD:
        for name, code in BROKERS.items():
            broker = Broker.objects.get(code=code)
            for notice in scope.notices_of(broker).order_by("number"):
                acknowledge(broker, notice, stage.users[name])
