"""A narrowband channel generator after 3GPP TR 38.901, for when there is no export.

users.py places users and gives their path loss, clusters.py draws each one's rays, and
response.py sums the rays at the array. The standard's numbers are in tables/.
sparse.py is a model apart: a few paths and nothing else.
"""

from channel_models.generator.generate import MODELS, GeneratedChannels, generate_channels

__all__ = ["MODELS", "GeneratedChannels", "generate_channels"]
