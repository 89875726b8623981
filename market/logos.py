"""Taking in the exchange's logo."""

import hashlib
import warnings
from io import BytesIO

from django.utils.translation import gettext as _

from documents.problems import Refused
from market.models import Logo

MOST_MEGABYTES = 2
MOST_BYTES = MOST_MEGABYTES * 1024 * 1024
MOST_SIDE = 4000
KEPT_SIDE = 600  # 5 cm at 300 dots an inch


def as_logo(content: bytes) -> bytes:
    """A PNG or JPEG drawn afresh as a small PNG, so that nothing but its pixels is ever served."""
    from PIL import Image, ImageOps

    too_large = _("A logo is at most %(megabytes)d MB, and %(pixels)d pixels a side.") % {
        "megabytes": MOST_MEGABYTES,
        "pixels": MOST_SIDE,
    }
    if len(content) > MOST_BYTES:
        raise Refused(too_large)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(BytesIO(content), formats=["PNG", "JPEG"]) as given,
        ):
            if max(given.size) > MOST_SIDE:
                raise Refused(too_large)
            image = ImageOps.exif_transpose(given).convert("RGBA")
    except Image.DecompressionBombError as error:
        raise Refused(too_large) from error
    except (OSError, SyntaxError, ValueError) as error:  # Pillow's three ways to say "damaged"
        raise Refused(_("The logo is not a PNG or JPEG image, or it is damaged.")) from error
    image.thumbnail((KEPT_SIDE, KEPT_SIDE))
    image.info.clear()
    image.save(output := BytesIO(), "PNG")
    return output.getvalue()


def keep_logo(png: bytes) -> Logo:
    """Stores what `as_logo` gave, once."""
    return Logo.objects.get_or_create(sha256=hashlib.sha256(png).hexdigest(), defaults={"content": png})[0]
