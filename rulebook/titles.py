"""What each market calls its rulebook and its regulator, for letters that cite them."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Titles:
    """A text is cited by its own title: in Arabic where it has one in Arabic, and otherwise in French."""

    rulebook: Mapping[str, str] = field(default_factory=dict)
    # The part of it that numbers its articles afresh, which are cited as "OM".
    off_market_manual: Mapping[str, str] = field(default_factory=dict)
    regulator_initials: str = ""

    def cited(self, language: str, *, off_market: bool = False) -> list[str]:
        """The rulebook's title, then the manual's if that is needed to find an article."""
        parts = (self.rulebook, self.off_market_manual if off_market else {})
        return [part.get(language, part["fr"]) for part in parts if part]


TITLES = {
    "tunis": Titles(
        {"fr": "Règlements de parquet de la Bourse de Tunis", "ar": "نظم التداول لبورصة تونس"},
        {
            "fr": "Manuel relatif au fonctionnement et à la négociation hors du marché central",
            "ar": "دليل التداول خارج السوق المركزية",
        },
        "CMF",
    ),
    "brvm": Titles({"fr": "Instructions de négociation de la BRVM"}, regulator_initials="CREPMF"),
    "algiers": Titles(
        {"fr": "Règles de gestion des séances de négociation (décision n° SGBV-01/18)"},
        regulator_initials="COSOB",
    ),
}
