"""The depository's report, as a table or as ISO 20022 messages."""

from clearing.inputs.report_rows import Status, fail_fault, store_settlements
from clearing.iso20022.loading import load_iso20022
from clearing.iso20022.reading import is_iso20022
from documents.columns import Column, Kind
from market.inputs import columns
from market.intake import InputKind, MessageFormat

__all__ = ["SETTLEMENTS", "Status", "fail_fault", "store_settlements"]

SETTLEMENTS = InputKind(
    "settlements",
    (
        Column("date", Kind.DATE, aliases=("date de dénouement", "jour", "التاريخ", "تاريخ التسوية")),
        columns.TRADE_ID,
        Column(
            "status",
            Kind.CHOICE,
            aliases=("statut", "état", "الحالة"),
            choices={
                "securities_fail": ("défaut titres", "défaut de titres", "إخلال بالتسليم"),
                "cash_fail": ("défaut espèces", "défaut d'espèces", "إخلال بالدفع"),
                "settled": ("dénoué", "dénouée", "réglé", "livré", "تمت التسوية"),
            },
        ),
        columns.optional(columns.QUANTITY),
        columns.optional(columns.TRADE_DATE),
        columns.optional(columns.ISIN),
    ),
    store_settlements,
    MessageFormat(is_iso20022, load_iso20022),
)
