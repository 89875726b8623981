from bonnefin.models.runs import CloseRun

__all__ = ["CloseRun"]
