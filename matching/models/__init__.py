from matching.models.trades import Trade

__all__ = ["Trade"]
