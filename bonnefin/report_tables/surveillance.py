from bonnefin.report_tables.report import Report

SURVEILLANCE: dict[str, Report] = {}
