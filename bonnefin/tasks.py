"""Background jobs. Each asks the database what is due, so a lost or doubled message does no harm."""

from django.utils import timezone

from bonnefin import runs
from bonnefin.celery import app
from bonnefin.models import CloseRun


@app.task
def close_due_days() -> None:
    runs.close_what_is_due(timezone.now())


@app.task
def carry_out_run(run_id: int) -> None:
    if run := CloseRun.objects.filter(pk=run_id, finished_at=None).first():
        runs.carry_out(run)
