from fgm.models.substitutions import Substitution

__all__ = ["Substitution"]
