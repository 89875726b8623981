"""The identity's fields and their checks, for the page and the command alike."""

import unicodedata
from collections.abc import Iterator
from typing import Any

from django import forms
from django.conf import settings
from django.core.validators import validate_email
from django.utils import translation
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from documents.forms import Form
from documents.problems import Refused
from market import labels
from market.identity import BODIES, FIELDS, MAILED, SIGNATORIES, Identity
from market.logos import MOST_BYTES, as_logo, keep_logo

# What a letterhead has room for.
LINE, LINES = 120, 5


def _require_plain(text: str) -> None:
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in text):
        raise forms.ValidationError(_("Write it on one line, with no control character."))


class PostalField(forms.CharField):
    def __init__(self) -> None:
        widget = forms.Textarea({"rows": 3, "dir": "auto"})
        super().__init__(label=_("Postal address"), required=False, widget=widget)

    def clean(self, value: Any) -> str:
        lines = [" ".join(line.split()) for line in super().clean(value).splitlines() if line.strip()]
        if len(lines) > LINES or any(len(line) > LINE for line in lines):
            message = _("At most %(lines)d lines, of %(letters)d characters each.")
            raise forms.ValidationError(message % {"lines": LINES, "letters": LINE})
        _require_plain("".join(lines))
        return "\n".join(lines)


class MailField(forms.CharField):
    def __init__(self, default: str) -> None:
        super().__init__(
            label=_("Mail addresses, with commas between"),
            required=False,
            max_length=1000,
            widget=forms.TextInput({"dir": "ltr", "placeholder": default}),
        )

    def clean(self, value: Any) -> str:
        addresses = super().clean(value).replace(";", " ").replace(",", " ").split()
        for address in addresses:
            try:
                validate_email(address)
            except forms.ValidationError:
                raise forms.ValidationError(
                    _("“%(text)s” is not a mail address.") % {"text": address}
                ) from None
        return ", ".join(dict.fromkeys(addresses))


def _line(label: str, default: str = "") -> forms.Field:
    widget = forms.TextInput({"dir": "auto", "placeholder": default})
    return forms.CharField(
        label=label, required=False, max_length=LINE, validators=[_require_plain], widget=widget
    )


def _worded(name: str, label: str, default: Any = str) -> dict[str, forms.Field]:
    """A field for each language. `default` is called in that language."""
    fields = {}
    for code, language in settings.LANGUAGES:
        with translation.override(code):
            placeholder = default()
        fields[f"{name}_{code}"] = _line(f"{label} ({language})", placeholder)
    return fields


def _signatory(number: int) -> str:
    return _("Signatory %(number)d") % {"number": number}


def parts() -> Iterator[tuple[str, list[dict[str, forms.Field]]]]:
    """Each part of the form: its title, and its rows of fields."""
    defaults = Identity()
    signs = [("", _("The first")), *((each, _signatory(n)) for n, each in enumerate(SIGNATORIES, 1) if n > 1)]
    last = {
        "address": PostalField(),
        "signs": forms.ChoiceField(label=_("Who signs the letters"), choices=signs, required=False),
    }
    yield _("The exchange"), [_worded("name", _("Name"), lambda: defaults.name), last]
    for number, each in enumerate(SIGNATORIES, 1):
        yield (
            _signatory(number),
            [{f"{each}_name": _line(_("Name"))} | _worded(f"{each}_title", _("Job title"))],
        )
    for body in MAILED:
        mail: dict[str, forms.Field] = {f"{body}_email": MailField(defaults.body(body).email)}
        names = _worded(f"{body}_name", _("Name"), lambda body=body: defaults.body(body).name)
        rows = [names, {f"{body}_address": PostalField()} | mail] if body in BODIES else [mail]
        yield capfirst(str(labels.RECIPIENTS[body])), rows


def title_of(name: str) -> str:
    """A field's name as it reads away from the form."""
    return next(f"{title} · {row[name].label}" for title, rows in parts() for row in rows if name in row)


class IdentityForm(Form):
    def __init__(self, data: Any, files: Any, identity: Identity) -> None:
        super().__init__(data, files, initial=dict(identity.values))
        self.identity, self.layout = identity, list(parts())
        for _title, rows in self.layout:
            for row in rows:
                self.fields.update(row)
        widget = forms.FileInput({"accept": "image/png,image/jpeg"})
        self.fields["logo"] = forms.FileField(label=_("Logo (PNG or JPEG)"), required=False, widget=widget)
        self.fields["no_logo"] = forms.BooleanField(label=_("Remove the logo"), required=False)

    def panels(self) -> list[tuple[str, list[list[forms.BoundField]]]]:
        return [(title, [[self[name] for name in row] for row in rows]) for title, rows in self.layout]

    def clean_logo(self) -> bytes | None:
        try:
            return as_logo(file.read(MOST_BYTES + 1)) if (file := self.cleaned_data["logo"]) else None
        except Refused as error:
            raise forms.ValidationError(str(error)) from error

    def clean(self) -> None:
        signs = self.cleaned_data.get("signs")
        if signs and signs not in Identity(values=self.values).signatories:
            self.add_error("signs", _("This signatory has neither a name nor a title."))

    @property
    def values(self) -> dict[str, str]:
        return {name: self.cleaned_data[name] for name in FIELDS if self.cleaned_data.get(name)}

    def keep_logo(self) -> int | None:
        """Stores a new logo, and returns the id of the one that the identity is to have."""
        if png := self.cleaned_data["logo"]:
            return keep_logo(png).pk
        return None if self.cleaned_data["no_logo"] else self.identity.logo_id
