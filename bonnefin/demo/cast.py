"""The demo's brokers and securities. All are invented."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from random import Random

from stdnum import isin

from market.exchange import EXCHANGE
from matching.book.markets import TRADING_RULES

BROKER_NAMES = (
    "Alizé Bourse",
    "Caroubier Capital",
    "وساطة الزيتونة الخضراء",
    "Dahlia Valeurs",
    "Estuaire Titres",
    "Fennec Intermédiation",
    "Grenadier Finance",
    "وساطة النخيل الذهبي",
    "Héron Securities",
    "Iris Bleu Bourse",
    "Jujubier Invest",
    "Lagune Marchés",
    "Mimosa Valeurs",
    "دار المرجان للوساطة",
    "Néroli Capital",
    "Oursin Bourse",
    "Phare du Cap Finance",
    "Romarin Titres",
    "Sirocco Markets",
    "Tamaris Intermédiation",
)
TRADES = ("Banque", "Assurances", "Ciments", "Huileries", "Leasing", "Laboratoires", "Câbleries", "Verreries")
PLACES = ("du Lagon", "des Dunes", "de l'Oasis", "du Cap Vermeil", "des Salines")


@dataclass
class Listing:
    """A security's row in the securities file, and how it trades."""

    record: dict[str, object]
    price: Decimal
    tick: Decimal
    activity: float

    @property
    def isin(self) -> str:
        return str(self.record["isin"])

    @property
    def is_debt(self) -> bool:
        return self.record["kind"] == "debt"


def brokers() -> list[dict[str, object]]:
    return [
        {
            "code": f"B{number:02d}",
            "name": name,
            "email": f"back-office@b{number:02d}.example",
            "language": "en" if name.endswith(("Securities", "Markets")) else "ar" if name > "ÿ" else "fr",
        }
        for number, name in enumerate(BROKER_NAMES, start=1)
    ]


def sample_isin(number: int) -> str:
    body = f"{EXCHANGE.holiday_country}9{number:05d}000"
    return body + isin.calc_check_digit(body)


def listings(random: Random, year: int) -> list[Listing]:
    rules = TRADING_RULES[EXCHANGE.code]
    tick, has_groups = rules.unit_tick, "" not in rules.groups
    # Francs and Algerian dinars are worth far less than Tunisian dinars.
    scale = 1 if has_groups else 100
    found = []
    companies = [(trade, place) for place in PLACES for trade in TRADES]
    for number, (trade, place) in enumerate(companies, start=1):
        record: dict[str, object] = {
            "isin": sample_isin(number),
            "code": (trade[:3] + place.replace("'", " ").split()[-1][:2]).upper().replace("Â", "A"),
            "name": f"{trade} {place}",
            "kind": "equity",
            "nominal": scale * random.choice([1, 1, 5, 10]),
            "group": ("11" if number <= 30 else "12") if has_groups else "",
        }
        found.append(Listing(record, random.randint(150, 6000) * tick, tick, activity=1 / (number + 3)))
    for number, (trade, place) in enumerate(companies[::8], start=101):
        rate = Decimal(random.randint(28, 40)) / 4
        record = {
            "isin": sample_isin(number),
            "code": f"OB{number}",
            "name": f"{trade} {place} {rate}% {year + number - 98}",
            "kind": "debt",
            "quote": "percent",
            "nominal": scale * 100,
            "outstanding": scale * random.choice([100, 80, 60]),
            "coupon_rate": rate,
            "coupon_date": date(year - 1, random.randint(1, 12), random.randint(1, 28)),
            "group": "21" if has_groups else "",
        }
        price = (Decimal(random.randint(9800, 10200)) / 100).quantize(rules.percent_tick)
        found.append(Listing(record, price, rules.percent_tick, 0.004))
    return found
