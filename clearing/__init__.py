"""Settlement, cases, buy-ins, charges, the ledger and notices."""
