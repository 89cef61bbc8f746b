"""What a study stores, and the statistics on it: chunks, tables, intervals and provenance."""
