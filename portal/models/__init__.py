from portal.models.contests import Contest
from portal.models.layouts import SavedLayout
from portal.models.receipts import Acknowledgement, OfferReceipt
from portal.models.statements import RecordedName, StatementMailing
from portal.models.team import BrokerAdministrator, ReminderMark, RemindersOff

__all__ = [
    "Acknowledgement",
    "BrokerAdministrator",
    "Contest",
    "OfferReceipt",
    "RecordedName",
    "ReminderMark",
    "RemindersOff",
    "SavedLayout",
    "StatementMailing",
]
