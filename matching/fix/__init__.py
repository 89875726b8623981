"""FIX logs from the matching engine."""
