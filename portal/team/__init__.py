"""What a broker manages for itself: its users, its API tokens and its reminders."""
