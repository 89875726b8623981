"""The Guarantee Fund's pages and lists."""

VIEW, RUN = "fgm.view_fundday", "fgm.run_fund"
