from portal.models.contests import Contest
from portal.models.layouts import SavedLayout
from portal.models.receipts import Acknowledgement, OfferReceipt
from portal.models.statements import RecordedName, StatementMailing

__all__ = ["Acknowledgement", "Contest", "OfferReceipt", "RecordedName", "SavedLayout", "StatementMailing"]
