"""The job that fits a mixture to what the base station observes of a channel set."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from channel_models.channel_set import read_channel_set
from channel_models.errors import InputError
from channel_models.mixtures import fit
from channel_models.mixtures.stored import write_mixture
from channel_models.observations import observe
from pipeline.results.provenance import versions


def fit_mixture(channels: Path, mixture: Path, settings: dict[str, Any]) -> None:
    """Fit a mixture to the training channels, score it on the held-out ones, and write it."""
    channel_set = read_channel_set(channels)
    origin, options = channel_set.source, dict(settings)
    kind = options.pop("observations")
    seen = {key: options.pop(key, None) for key in ("snr_db", "pilots")}
    seeds = np.random.SeedSequence(settings["seed"]).spawn(2)
    try:
        training = observe(channel_set.training, kind, **seen, seed=seeds[0])
        held_out = observe(channel_set.held_out, kind, **seen, seed=seeds[1])
        del channel_set  # a grid is large
        fitted = fit.fit_mixture(training, held_out, **options, progress=print)
    except InputError as error:
        raise InputError(f"scenario '{channels.parent.name}': {error}") from None
    record = {"settings": origin["settings"] | {"bank": settings}, "versions": versions()}
    write_mixture(mixture, replace(fitted, report=origin | fitted.report | record))
