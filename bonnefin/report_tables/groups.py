from bonnefin.report_tables.report import Report

GROUPS: dict[str, Report] = {}
