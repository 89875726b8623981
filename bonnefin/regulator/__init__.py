"""The monthly and yearly reports for the market's regulator. docs/regulator-reports.md describes them."""
