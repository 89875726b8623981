"""Running in production: probes, metrics, logs, alerts and backups."""
