"""Tamper evidence: each close adds to a chain of hashes over the rows that have become final."""
