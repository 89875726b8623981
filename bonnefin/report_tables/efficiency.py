from bonnefin.report_tables.report import Report

EFFICIENCY: dict[str, Report] = {}
