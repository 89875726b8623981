"""What the depository is told beyond the trades: buy-ins, the fund's operations, and changes."""
