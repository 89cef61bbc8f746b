"""A channel generator after 3GPP TR 38.901, for when there is no export.

users.py places users and gives their path loss. clusters.py draws the rays that leave the base
station, and arrivals.py their delays and directions at the user. response.py sums the rays for one
antenna on one subcarrier, and grid_response.py for a whole grid. The standard's numbers are in
tables/. sparse.py is a model apart: a few paths and nothing else.
"""

from channel_models.generator.generate import MODELS, GeneratedChannels, generate_channels

__all__ = ["MODELS", "GeneratedChannels", "generate_channels"]
