"""Feedback in bits: schemes that are learned from training channels, and those of 5G NR."""
