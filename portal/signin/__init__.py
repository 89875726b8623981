"""The one sign-in of staff and brokers: password, second step, lock-out and reset."""
