"""Read-only figures for management and the regulator. SQL sums, and pandas groups, in whole minor units."""
