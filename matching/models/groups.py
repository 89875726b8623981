from django.db import models
from django.utils.translation import gettext_lazy as _

from market.history import History
from market.models import Security


class GroupReview(History):
    """An approved count of trades under 8.2, with the figures that it was held against."""

    class Kind(models.TextChoices):
        YEARLY = "yearly", _("Yearly review")
        NEW_LISTING = "new_listing", _("Review of a new listing")

    date = models.DateField(_("date"))
    kind = models.CharField(_("kind"), max_length=20, choices=Kind)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    in_force_from = models.DateField(_("in force from"))
    version = models.CharField(_("version"), max_length=20)
    least_trades = models.PositiveIntegerField(_("trades needed"))
    reason = models.TextField(_("reason"))
    last_trade = models.BigIntegerField()  # the highest id when it counted: one reported later is not in it

    class Meta:
        verbose_name = _("review of groups")
        verbose_name_plural = _("reviews of groups")

    def __str__(self) -> str:
        return f"{self.first_day} – {self.last_day}"


class GroupReviewLine(History):
    """What a review found of one share. `finding` is a `rulebook.groups.Finding`."""

    review = models.ForeignKey(GroupReview, models.PROTECT, related_name="lines")
    security = models.ForeignKey(Security, models.PROTECT, related_name="+", verbose_name=_("security"))
    group = models.CharField(_("quotation group"), max_length=10)
    finding = models.CharField(max_length=20)
    new_group = models.CharField(_("new group"), max_length=10, blank=True)
    set_aside = models.TextField(_("set aside because"), blank=True)
    counts = models.JSONField()  # of trades, by ISIN, former ones too: four quarters, or one observation

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["review", "security"], name="one_line_a_share")]

    def __str__(self) -> str:
        return f"{self.review} {self.security.isin}"


class GroupChangeQuerySet(models.QuerySet["GroupChange"]):
    def standing(self) -> "GroupChangeQuerySet":
        return self.filter(undoes=None, undoing=None)


class GroupChange(History):
    """A security's group from a day on. A row that `undoes` another says only that it no longer counts."""

    class Ground(models.TextChoices):
        REVIEW = "review", _("Review of trades")
        DECISION = "decision", _("Decision of the exchange")
        REFERENCE = "reference", _("File or form of securities")

    date = models.DateField(_("date"))
    security = models.ForeignKey(
        Security, models.PROTECT, related_name="group_changes", verbose_name=_("security")
    )
    first_day = models.DateField(_("in force from"), db_index=True)
    previous = models.CharField(_("former group"), max_length=10, blank=True)
    group = models.CharField(_("new group"), max_length=10, blank=True)
    ground = models.CharField(_("ground"), max_length=20, choices=Ground)
    review = models.ForeignKey(
        GroupReview,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="changes",
        verbose_name=_("review of groups"),
    )
    reason = models.TextField(_("reason"), blank=True)
    undoes = models.OneToOneField(
        "self", models.PROTECT, null=True, blank=True, related_name="undoing", verbose_name=_("undoes")
    )

    objects = GroupChangeQuerySet.as_manager()

    class Meta:
        verbose_name = _("change of group")
        verbose_name_plural = _("changes of group")

    def __str__(self) -> str:
        return f"{self.security.isin} {self.first_day}"


class FirstQuotation(History):
    """The day that staff say a share was first quoted. The latest row counts; an empty day says nothing."""

    security = models.ForeignKey(Security, models.PROTECT, related_name="+", verbose_name=_("security"))
    day = models.DateField(_("first quotation"), null=True, blank=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.security.isin} {self.day}"
