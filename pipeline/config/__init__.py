"""A study's config: reading it as people type it, and checking it before any job starts.

Imports: downlink and channel_models. Nothing else of the pipeline.
"""
