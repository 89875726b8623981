"""Brokers, securities, the calendar, rates, prices and the audit log."""
