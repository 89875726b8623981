"""Settings, URLs, jobs, the close of day, replay, the demo and the console."""
