"""The paper's published curves and claims, and a scenario's results beside them."""

PAPER_TABLES = ("published", "published_slopes", "claims")
SUMMARY = "published_summary.csv"
