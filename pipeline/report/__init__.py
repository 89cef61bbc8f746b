"""report.html: what the tables say, in sentences, with the figures."""
