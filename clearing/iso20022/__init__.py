"""ISO 20022 messages exchanged with the depository and the brokers."""
