"""Names as they were, so that renaming a security or a broker changes no closed statement."""

from datetime import date

from market import bulk
from market.models import Broker, Security
from portal.models import RecordedName

Named = type[Broker] | type[Security]
Names = dict[tuple[int | None, int | None], str]  # by broker id and security id, of which one is None


def record_names(day: date) -> None:
    """In the close of `day`: the names that are new, or have changed since the last close."""
    rows = (
        RecordedName.objects.filter(date__lte=day).order_by("date").values_list("broker", "security", "name")
    )
    recorded: Names = {(broker, security): name for broker, security, name in rows}
    current: Names = {
        **{(pk, None): name for pk, name in _current(Broker).items()},
        **{(None, pk): name for pk, name in _current(Security).items()},
    }
    bulk.insert(
        [
            RecordedName(date=day, broker_id=broker, security_id=security, name=name)
            for (broker, security), name in current.items()
            if recorded.get((broker, security)) != name
        ]
    )


def names_on(model: Named, day: date) -> dict[int, str]:
    """By id, as of the close of `day`. What was not yet on the books then has its first recorded name."""
    field = str(model._meta.model_name)
    later = RecordedName.objects.filter(date__gt=day).exclude(**{field: None}).order_by("-date")
    return _current(model) | dict(later.values_list(field, "name")) | _recorded(model, day)


def _current(model: Named) -> dict[int, str]:
    return dict(model.objects.order_by("pk").values_list("pk", "name"))


def _recorded(model: Named, day: date) -> dict[int, str]:
    field = str(model._meta.model_name)
    rows = RecordedName.objects.filter(date__lte=day).exclude(**{field: None}).order_by("date")
    return dict(rows.values_list(field, "name"))
