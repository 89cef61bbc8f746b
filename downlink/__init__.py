"""One simulated link: users → pilots → estimate → feedback → precoder → score.

Read `link.py` first. Each stage has a file with its table, and `catalogue.py` joins the tables.
Nothing here reads a file or a config. Imports: channel_models and precoders.
"""
