"""The arrays behind one point of a study, for training networks or for work in MATLAB."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from channel_models.errors import InputError
from channel_models.grid import Grid
from channel_models.storage import atomic_path, to_json
from downlink.belief import Belief
from downlink.link import Link, Transmission
from downlink.stages.pilots import Observation
from downlink.stages.users import Setup
from fddp.keywords import takes_keys
from fddp.workspace import open_workspace
from pipeline.config.sweeps import SWEPT_BY_A_LIST
from pipeline.results.points import list_curves

FORMAT_VERSION = 2  # of instances on a grid; others are written as version 1, which they fit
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
GRID_AXES = AXES | {
    "channels": "instance, subcarrier, receive antenna, antenna, user",
    "sounded": "instance, sounding, subcarrier, receive antenna, antenna, user",
    "pilots": "setup, sounding, subcarrier, antenna, pilot",
    "observations": "instance, sounding, subcarrier, receive antenna, pilot, user",
    "estimates": "instance, subcarrier, receive antenna or layer, antenna, user",
    "error_cov": "instance, subcarrier, user, stacked antenna, stacked antenna",
    "precoder": "instance, subcarrier, antenna, user, stream",
    "common": "instance, subcarrier, antenna",
    "user_rates": "instance, subcarrier, user",
}


@dataclass(frozen=True, eq=False, repr=False)
class Instances:
    """The N = setups × realizations instances of one link, as `fddp.instances` returns them.

    The shapes below are those of a narrowband link with M antennas, K users and T pilots. With
    several snapshots, subcarriers or receive antennas, the arrays have those axes too, and `axes`
    names them.

    Attributes
    ----------
    channels : ndarray (N, M, K)
        The true channels that carry the data.
    pilots : ndarray (setups, M, T)
        Each setup's pilot matrix.
    observations : ndarray (N, T, K)
        What the users receive: observations[n] = pilots[setup[n]]ᴴ channels[n] + noise.
    estimates : ndarray (N, M, K)
        The channels as the base station knows them after the feedback.
    precoder : ndarray (N, M, K)
        Each user's beam.
    user_rates : ndarray (N, K)
        The rates on the true channels, in bits per channel use.
    setup : ndarray (N,)
        The setup that each instance belongs to.
    power : float
        The linear transmit power over the noise, which the beams share.
    settings : dict
        The settings that the instances were made with.
    error_cov : ndarray (N, K, M, M) or None
        The covariance of each estimate's error, unless it was left out.
    common : ndarray (N, M) or None
        The common beam of a precoder that splits rates.
    sounded : ndarray or None
        On a grid, the channels that the pilots met.

    Examples
    --------
    >>> import fddp
    >>> white = fddp.Bank(np.eye(6)[None], np.ones(1))
    >>> made = fddp.instances(white, users=3, pilots=4, power_db=20, setups=2, realizations=5)
    >>> made.channels.shape, made.power
    ((10, 6, 3), 100.0)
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
    sounded: np.ndarray | None = None

    @property
    def axes(self) -> dict[str, str]:
        """What each axis means, by the name of each array that is present.

        Examples
        --------
        >>> import fddp
        >>> white = fddp.Bank(np.eye(6)[None], np.ones(1))
        >>> made = fddp.instances(white, users=3, pilots=4, power_db=20, setups=2, realizations=5)
        >>> made.axes["observations"]
        'instance, pilot, user'
        """
        named = AXES if self.sounded is None else GRID_AXES
        return {name: axes for name, axes in named.items() if getattr(self, name) is not None}

    def __repr__(self) -> str:
        lines = (f"{name} {getattr(self, name).shape}: {axes}" for name, axes in self.axes.items())
        return "\n  ".join(["Instances", *lines])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the arrays to a file, with the text `NAME_axes` beside each.

        Parameters
        ----------
        path : str or path
            A name that ends in .mat, .npz or .h5. MATLAB shows the axes of a .mat file in the
            same order as Python does.

        Examples
        --------
        >>> import fddp
        >>> white = fddp.Bank(np.eye(6)[None], np.ones(1))
        >>> made = fddp.instances(white, users=3, pilots=4, power_db=20, setups=2, realizations=5)
        >>> made.save("instances.npz")
        >>> with np.load("instances.npz") as stored:
        ...     stored["precoder"].shape
        (10, 6, 3)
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
        contents |= {"format_version": 1 if self.sounded is None else FORMAT_VERSION}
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
    source: Any = None,
    *,
    with_error_cov: bool = True,
    from_training: bool = False,
    progress: bool = True,
    **settings: Any,
) -> Instances:
    """Return the very instances that `evaluate` averages, for arguments that name a single point.

    Parameters
    ----------
    source : str, path or array, optional
        The channels, as for `evaluate`.
    with_error_cov : bool
        Whether to return `error_cov`, which is by far the largest array.
    from_training : bool
        Whether to draw the users from the training channels. Use it for the examples that a
        network learns from, so that it never sees the channels on which it is scored.
    progress : bool
        Whether to show the progress.
    **settings
        The keys of a scenario, with one value each. Without `precoders` it takes ergodic.

    Returns
    -------
    Instances
        Its arrays may take up to 4 GB.

    Examples
    --------
    >>> import fddp
    >>> white = fddp.Bank(np.eye(6)[None], np.ones(1))
    >>> made = fddp.instances(white, users=3, pilots=4, power_db=20, setups=2, realizations=5)
    >>> made.observations.shape
    (10, 4, 3)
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
        link, sounded = (work.link_files(name, s, from_training).open(s, links.own) for s in pair)
        _check_size(sounded, scenario.setups, with_error_cov)
        work.runner.announce("instances")
        front = None if pair[0] == pair[1] else sounded
        arrays = _collect(
            link, front, scenario.setups, pair[1].powers[0], with_error_cov, from_training
        )
    described = {
        "scenario": name,
        "setups": scenario.setups,
        "from_training": from_training,
    } | vars(pair[1])
    return Instances(**arrays, power=pair[1].powers[0], settings=described)


def _check_size(link: Link, setups: int, with_error_cov: bool) -> None:
    settings, grid = link.settings, link.population.grid
    stacked, history = grid.receive_antennas * grid.antennas, settings.span[0]
    values = stacked * (3 + stacked * with_error_cov + history * (not grid.is_plain))
    values += history * grid.receive_antennas * settings.pilots
    count = setups * settings.realizations * settings.users * grid.subcarriers
    if (size := 16 * values * count) > MAX_BYTES:
        raise InputError(
            f"{WHERE}: these instances take {size / 1e9:.1f} GB, and the limit is 4 GB. Lower "
            f"setups or realizations{', or pass with_error_cov=False' * with_error_cov}."
        )


def _collect(
    link: Link,
    front: Link | None,
    setups: int,
    power: float,
    with_error_cov: bool,
    from_training: bool,
) -> dict[str, Any]:
    """Simulate the setups, and return the arrays of `Instances`. `front`, if given, estimates."""

    def setup(of: Link, index: int) -> Setup:
        return (of.population.training_setup if from_training else of.population.setup)(index)

    count, first = setups * link.settings.realizations, 0
    arrays: dict[str, Any] = {"pilots": []}
    for index in range(setups):
        acquired = front.acquire(setup(front, index), power) if front else None
        for sent in link.transmit(setup(link, index), power):
            observation, belief = next(acquired) if acquired else (sent.observation, sent.belief)
            size = len(observation.observations)
            batch = _batch(sent, observation, belief, link.population.grid, with_error_cov)
            for key, values in (batch | {"setup": np.full(size, index)}).items():
                if key not in arrays:
                    arrays[key] = np.empty((count, *values.shape[1:]), values.dtype)
                arrays[key][first : first + size] = values
            first += size
        slots = observation.observations.shape[1:-3]
        pilots = observation.pilots
        arrays["pilots"].append(np.broadcast_to(pilots, (*slots, *pilots.shape[-2:])))
    return arrays | {"pilots": np.array(arrays["pilots"])}


def _batch(
    sent: Transmission, observation: Observation, belief: Belief, grid: Grid, with_error_cov: bool
) -> dict[str, np.ndarray]:
    """Return one batch's arrays, with the axes that `AXES` or `GRID_AXES` name."""
    if sent.result is None:
        raise InputError(f"{WHERE}: precoders: capacity has no precoder. Choose another.")
    rows, _, users = sent.channels.shape
    arrays = {
        "channels": sent.channels,
        "estimates": belief.mean,
        "precoder": sent.result.precoder,
        "user_rates": sent.scores.user_rates,
    }
    if sent.result.common is not None:
        arrays["common"] = sent.result.common
    if with_error_cov:
        arrays["error_cov"] = np.broadcast_to(
            belief.covariance, (rows, *belief.covariance.shape[-3:])
        )
    if observation.draw.sounded is not None:
        for key in "channels", "estimates":
            arrays[key] = arrays[key].reshape(rows, -1, grid.antennas, users)
        arrays["precoder"] = arrays["precoder"].reshape(rows, grid.antennas, users, -1)
        arrays = {key: a.reshape(-1, grid.subcarriers, *a.shape[1:]) for key, a in arrays.items()}
        arrays["sounded"] = observation.draw.sounded
    return arrays | {"observations": observation.observations}
