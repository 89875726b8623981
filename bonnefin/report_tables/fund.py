from bonnefin.report_tables.report import Report

FUND_ADEQUACY: dict[str, Report] = {}
