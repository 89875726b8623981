from typing import Any

from django.utils.translation import gettext as _

from bonnefin.mail.collecting import collect
from bonnefin.mail.sending import send_due
from documents.problems import Refused
from market.commands import PlainCommand
from market.models import Mail
from portal.statements.announcing import tell_brokers


class Command(PlainCommand):
    help = "Sends all the mail that is due. Several may run at once."

    def run(self, **options: Any) -> None:
        collect()
        tell_brokers()
        self.stdout.write(_("Messages sent: %(count)d.") % {"count": send_due()})
        if stuck := Mail.objects.filter(status=Mail.Status.RETRYING).order_by("-id").first():
            raise Refused(
                _("Some mail could not leave and will be tried again: %(cause)s") % {"cause": stuck.error}
            )
