"""The demo exchange's identity. Its addresses are invented, and it names nobody."""

from io import BytesIO

from django.contrib.auth.models import User

from bonnefin.start.identity import enter_identity
from market.identity import BODIES, MAILED, Identity
from market.logos import as_logo, keep_logo

VALUES = {
    "address": "1, place de la Corbeille\nCité des Marchés",
    "signatory_1_title_fr": "La Direction du post-marché",
    "signatory_1_title_ar": "إدارة ما بعد التداول",
    "signatory_1_title_en": "Head of post-trade operations",
    **{f"{body}_address": f"{n}, avenue des Titres\nCité des Marchés" for n, body in enumerate(BODIES, 2)},
}


def give_identity(user: User) -> None:
    # An address that the environment gives takes four eyes to replace. The demo never mails it anyway.
    unset = [body for body in MAILED if not Identity().body(body).email]
    mail = {f"{body}_email": f"{body}@authority.example" for body in unset}
    enter_identity(VALUES | mail, keep_logo(as_logo(_three_bars())).pk, user, replaces=None)


def _three_bars() -> bytes:
    from PIL import Image, ImageDraw

    image = Image.new("RGB", (240, 240), "white")
    for step, colour in enumerate(("#8fb4d9", "#1d5c96", "#14324f")):
        ImageDraw.Draw(image).rectangle((20 + 70 * step, 140 - 60 * step, 80 + 70 * step, 220), colour)
    image.save(output := BytesIO(), "PNG")
    return output.getvalue()
