from django.db import models


class Mark(models.Model):
    """A row has changed in a way that this broker can see. Only the database's triggers write these.

    A further change gives the same mark a new and higher id, so there is never more than one.
    """

    broker_id = models.BigIntegerField()
    kind = models.CharField(max_length=30)
    row_id = models.BigIntegerField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["broker_id", "kind", "row_id"], name="one_mark_a_row")]
        indexes = [models.Index(fields=["broker_id", "id"], name="mark_by_broker")]

    def __str__(self) -> str:
        return f"{self.kind} {self.row_id}"
