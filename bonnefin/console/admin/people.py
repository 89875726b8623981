"""Sign-ins and roles. Only a superuser changes them, whatever permissions anyone else has been given."""

from typing import Any

from django.contrib import admin
from django.contrib.auth import admin as stock
from django.contrib.auth.models import Group, User
from django.db import transaction
from django.db.models import QuerySet
from django.forms import BaseInlineFormSet, BooleanField, CheckboxSelectMultiple, ModelForm, ValidationError
from django.http import HttpRequest
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from bonnefin import roles
from bonnefin.approvals.independence import SET_EMAIL, SET_PASSWORD
from market.audit import audit
from market.models import BrokerUser
from portal.team.members import set_administrator

admin.site.unregister([User, Group])


class ForSuperusers:
    def has_add_permission(self, request: Any, obj: Any = None) -> bool:
        return request.user.is_superuser

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return request.user.is_superuser

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return request.user.is_superuser


class StaffOrBroker(BaseInlineFormSet):
    def clean(self) -> None:
        super().clean()
        kept = (getattr(form, "cleaned_data", {}) for form in self.forms)
        of_a_broker = any(given.get("broker") and not given.get("DELETE") for given in kept)
        if of_a_broker and (self.instance.is_staff or self.instance.is_superuser):
            raise ValidationError(_("A sign-in belongs to the staff or to a broker, never both."))


class BrokerTieForm(ModelForm):
    administers = BooleanField(
        label=_("Broker's administrator"),
        required=False,
        help_text=_("Adds and removes that broker's users and API tokens, on the portal."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["administers"] = hasattr(self.instance, "administrator")

    def clean_administers(self) -> bool:
        named = self.cleaned_data["administers"]
        if named and self.initial["administers"] and "broker" in self.changed_data:
            raise ValidationError(_("An administrator does not move to another broker. Untick this first."))
        return named


class BrokerInline(ForSuperusers, admin.StackedInline):
    model = BrokerUser
    form = BrokerTieForm
    formset = StaffOrBroker
    verbose_name = _("broker")

    @admin.display(description=_("Broker's administrator"), boolean=True)
    def administers(self, tie: BrokerUser) -> bool:
        """For those who may only read the form."""
        return hasattr(tie, "administrator")


def _title(group: Group) -> str:
    return str(roles.TITLES.get(group.name, group.name))


class ByRole(admin.RelatedFieldListFilter):
    def field_choices(self, field: Any, request: HttpRequest, model_admin: Any) -> list[tuple[Any, Any]]:
        return [(group.pk, _title(group)) for group in Group.objects.order_by("name")]


@admin.register(User)
class UserAdmin(ForSuperusers, stock.UserAdmin):
    list_display = ("username", "email", "role", "is_active", "last_login")
    list_select_related = ("broker_user__broker", "broker_user__administrator")
    list_filter = ("is_staff", "is_superuser", "is_active", ("groups", ByRole))
    filter_horizontal = ()
    inlines = (BrokerInline,)
    readonly_fields = ("new_password", "last_login", "date_joined")

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return super().get_queryset(request).prefetch_related("groups")

    def get_fieldsets(self, request: Any, obj: Any = None) -> Any:
        if not obj:
            return self.add_fieldsets
        password = ("new_password",) if request.user.is_superuser else ()
        return (
            (None, {"fields": ("username", *password, "first_name", "last_name", "email")}),
            (_("Role"), {"fields": ("is_active", "is_staff", "groups", "is_superuser")}),
            (None, {"fields": ("last_login", "date_joined")}),
        )

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **options: Any) -> Any:
        field: Any = db_field.formfield(widget=CheckboxSelectMultiple, help_text="")
        field.label_from_instance = _title
        return field

    def save_formset(self, request: Any, form: Any, formset: Any, change: bool) -> None:
        super().save_formset(request, form, formset, change)
        for each in formset.forms:
            if each.instance.pk and "administers" in each.changed_data:
                set_administrator(each.instance, each.cleaned_data["administers"], request.user)

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        """The audit log names them, so a sign-in is made inactive instead."""
        return False

    @admin.display(description=_("role"))
    def role(self, user: User) -> str:
        titles = [str(_("Superuser"))] if user.is_superuser else []
        if tie := getattr(user, "broker_user", None):
            titles.append(_("Broker %(code)s") % {"code": tie.broker})
            titles += [str(_("Broker's administrator"))] if hasattr(tie, "administrator") else []
        return ", ".join([*titles, *map(_title, user.groups.all())])

    @admin.display(description=_("Password"))
    def new_password(self, user: User) -> str:
        url = reverse("admin:auth_user_password_change", args=[user.pk])
        return format_html('<a href="{}">{}</a>', url, _("Set a new password"))

    @transaction.atomic
    def user_change_password(self, request: HttpRequest, id: str, form_url: str = "") -> Any:
        response = super().user_change_password(request, id, form_url)
        if isinstance(response, TemplateResponse) and (context := response.context_data):
            # Django has no Arabic for its own title.
            context |= {"title": _("Set a new password"), "subtitle": context["original"]}
        return response

    def construct_change_message(self, request: Any, form: Any, formsets: Any, add: bool = False) -> Any:
        """Django calls this once each of its three forms is saved: new user, user, and password."""
        if "password1" in form.fields:
            audit(request.user, SET_PASSWORD, form.instance if add else form.user)
        elif "email" in form.changed_data:
            audit(request.user, SET_EMAIL, form.instance)
        return super().construct_change_message(request, form, formsets, add)


@admin.register(Group)
class GroupAdmin(ForSuperusers, stock.GroupAdmin):
    """The four roles are read-only here, since the next `migrate` would undo an edit."""

    list_display = ("title", "duties")
    actions = None

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return self.list_display if obj and obj.name in roles.ROLES else super().get_fields(request, obj)

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> Any:
        if group := kwargs.get("obj"):
            context["subtitle"] = _title(group)
        return super().render_change_form(request, context, *args, **kwargs)

    @admin.display(description=_("duties"))
    def duties(self, group: Group) -> str:
        return str(roles.DUTIES.get(group.name, ""))

    @admin.display(description=_("role"), ordering="name")
    def title(self, group: Group) -> str:
        return _title(group)

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return super().has_change_permission(request) and not (obj and obj.name in roles.ROLES)

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return self.has_change_permission(request, obj)
