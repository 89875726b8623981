from bonnefin.models.mail_answers import MailAnswer
from bonnefin.models.outbox import OutboxMark
from bonnefin.models.regulator_reports import RegulatorReport, Submission
from bonnefin.models.runs import CloseRun
from bonnefin.models.seals import Seal
from bonnefin.models.uploads import Upload

__all__ = ["CloseRun", "MailAnswer", "OutboxMark", "RegulatorReport", "Seal", "Submission", "Upload"]
