"""The arrays behind one point of a study, for training networks or for work in MATLAB."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from channel_models.errors import InputError
from channel_models.storage import atomic_path, to_json
from downlink.link import Link
from fddp.keywords import takes_keys
from fddp.workspace import open_workspace
from pipeline.config.sweeps import SWEPT_BY_A_LIST
from pipeline.results.series import list_curves

FORMAT_VERSION = 1
MAX_BYTES = 4 * 10**9
MAX_MAT_BYTES = 2**31 - 2**10  # of one variable
WHERE = "fddp.instances"
AXES = {
    "channels": "instance, antenna, user",
    "pilots": "setup, antenna, pilot",
    "observations": "instance, pilot, user",
    "estimates": "instance, antenna, user",
    "error_cov": "instance, user, antenna, antenna",
    "precoder": "instance, antenna, user",
    "common": "instance, antenna",
    "user_rates": "instance, user",
    "setup": "instance",
}


@dataclass(frozen=True, eq=False, repr=False)
class Instances:
    """N = setups × realizations instances of one link. `axes` names each array's axes.

    Instance n belongs to setup s = setup[n], and observations[n] = pilots[s]ᴴ channels[n] + noise.
    `estimates` and `error_cov` are what the base station has after the feedback. `precoder` has
    the linear `power`, together with the `common` beam of a precoder that splits rates.
    """

    channels: np.ndarray
    pilots: np.ndarray
    observations: np.ndarray
    estimates: np.ndarray
    precoder: np.ndarray
    user_rates: np.ndarray
    setup: np.ndarray
    power: float
    settings: dict[str, Any]
    error_cov: np.ndarray | None = None
    common: np.ndarray | None = None

    @property
    def axes(self) -> dict[str, str]:
        return {name: axes for name, axes in AXES.items() if getattr(self, name) is not None}

    def __repr__(self) -> str:
        lines = (f"{name} {getattr(self, name).shape}: {axes}" for name, axes in self.axes.items())
        return "\n  ".join(["Instances", *lines])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .mat, .npz or .h5 file, with the text `NAME_axes` beside each array.

        MATLAB shows the axes of the .mat file in the same order as Python does.
        """
        path = Path(path).expanduser()
        if (suffix := path.suffix.lower()) not in (".mat", ".npz", ".h5", ".hdf5"):
            raise InputError(f"{path}: has no known ending. End the name in .mat, .npz or .h5.")
        arrays = {name: getattr(self, name) for name in self.axes}
        if suffix == ".mat" and max(array.nbytes for array in arrays.values()) > MAX_MAT_BYTES:
            raise InputError(f"{path}: a MAT file holds arrays of up to 2 GB. Save as .h5 or .npz.")
        contents: dict[str, Any] = arrays | {
            f"{name}_axes": axes for name, axes in self.axes.items()
        }
        contents |= {"power": self.power, "settings": to_json(self.settings)}
        contents |= {"format_version": FORMAT_VERSION}
        with atomic_path(path) as partial, partial.open("w+b") as file:
            if suffix == ".mat":
                from scipy.io import savemat

                savemat(file, contents, oned_as="column")
            elif suffix == ".npz":
                np.savez(file, **contents)
            else:
                import h5py

                with h5py.File(file, "w") as stored:
                    stored.update(contents)


@takes_keys(precoders="ergodic", results=None, scenarios=None)
def instances(
    source: Any = None, *, with_error_cov: bool = True, progress: bool = True, **settings: Any
) -> Instances:
    """The very instances that `evaluate` averages, for arguments that name a single point.

    Without `precoders` it takes ergodic. `error_cov` is by far the largest array, and
    `with_error_cov=False` leaves it out. The arrays may take up to 4 GB.
    """
    settings = {"precoders": "ergodic"} | settings
    with open_workspace(WHERE, source, settings, None, progress) as work:
        name, *others = work.names
        scenario, links = work.plan.scenarios[name], work.plan.links[name]
        several = [key for key in SWEPT_BY_A_LIST if len(getattr(scenario, key) or ()) > 1]
        if several or others:
            keys = " and ".join(several) or "the scenario"
            raise InputError(f"{WHERE}: instances belong to one point. Give one value for {keys}.")
        (point,) = list_curves(dict(scenario))
        # A reference precoder ignores the pilots, so a second link observes and estimates.
        pair = links.series_for(point), links.series_for(point, with_pilots=True)
        link, sounded = (work.link_files(name, s).open(s, links.own) for s in pair)
        _check_size(sounded, scenario.setups, with_error_cov)
        work.runner.announce("instances")
        front = None if pair[0] == pair[1] else sounded
        arrays = _collect(link, front, scenario.setups, pair[1].powers[0], with_error_cov)
    described = {"scenario": name, "setups": scenario.setups} | vars(pair[1])
    return Instances(**arrays, power=pair[1].powers[0], settings=described)


def _check_size(link: Link, setups: int, with_error_cov: bool) -> None:
    settings, antennas = link.settings, link.population.cell.bank.antennas
    values = settings.users * (antennas * (3 + antennas * with_error_cov) + settings.pilots)
    if (size := 16 * values * setups * settings.realizations) > MAX_BYTES:
        raise InputError(
            f"{WHERE}: these instances take {size / 1e9:.1f} GB, and the limit is 4 GB. Lower "
            f"setups or realizations{', or pass with_error_cov=False' * with_error_cov}."
        )


def _collect(
    link: Link, front: Link | None, setups: int, power: float, with_error_cov: bool
) -> dict[str, Any]:
    count, first = setups * link.settings.realizations, 0
    arrays: dict[str, Any] = {"pilots": []}
    for index in range(setups):
        acquired = front.acquire(front.population.setup(index), power) if front else None
        for sent in link.transmit(link.population.setup(index), power):
            if sent.result is None:
                raise InputError(f"{WHERE}: precoders: capacity has no precoder. Choose another.")
            observation, belief = next(acquired) if acquired else (sent.observation, sent.belief)
            batch = {
                "channels": sent.channels,
                "observations": observation.observations,
                "estimates": belief.mean,
                "error_cov": belief.covariance if with_error_cov else None,
                "precoder": sent.result.precoder,
                "common": sent.result.common,
                "user_rates": sent.scores.user_rates,
                "setup": np.full(len(sent.channels), index),
            }
            for key, values in batch.items():
                if values is not None:
                    tail = values.shape[values.ndim - AXES[key].count(",") :]
                    if key not in arrays:
                        arrays[key] = np.empty((count, *tail), values.dtype)
                    arrays[key][first : first + len(sent.channels)] = values
            first += len(sent.channels)
        arrays["pilots"].append(observation.pilots)
    return arrays | {"pilots": np.array(arrays["pilots"])}
