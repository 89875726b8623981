from bonnefin.models.runs import CloseRun
from bonnefin.models.uploads import Upload

__all__ = ["CloseRun", "Upload"]
