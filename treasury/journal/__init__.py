"""The ledger as an accountant takes it: the exchange's books and the fund's, apart."""
