"""Bank accounts, payment orders, bank statements, reconciliation and the journal."""
