"""The choice among the forms of a scheme, by their sum rate on training channels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from channel_models.feedback.beliefs import mean_sgcs
from channel_models.feedback.codec import Blocks, Codec, Training, UserEstimates, adapted

JUDGING_ROWS = 1024  # users times subcarriers, on which a candidate is judged
JUDGING_GROUPS = 3  # at least, of users who are served together under each of the pilots


@dataclass(frozen=True, eq=False)
class Forms:
    """A pair of codecs for one scheme, of which `adapted` picks the one that suits the precoder.

    `robust` does best with precoders that use the error covariance, and `plain` with the others.
    """

    robust: Codec
    plain: Codec

    @property
    def bits(self) -> int:
        return self.robust.bits

    def for_pilots(self, pilots: np.ndarray, power: float) -> Codec:
        """Return the robust codec for a setup with these pilots (M, T)."""
        return adapted(self.robust, pilots, power)

    def encode(self, seen: UserEstimates, user: int) -> np.ndarray:
        return self.robust.encode(seen, user)

    def decode(self, messages: np.ndarray, user: int) -> tuple[np.ndarray, np.ndarray | None]:
        return self.robust.decode(messages, user)


def best_forms(
    learners: Sequence[Callable[[Training], Codec]], training: Training, samples: int = 1024
) -> Codec:
    """Return the candidate with the highest sum rate on training channels.

    Each of the `learners` makes a candidate from so many `samples`, and the winner learns again
    from all. If precoders with and without the error covariance prefer different ones, the result
    is `Forms` of both.
    """
    if len(learners) == 1:
        return learners[0](training)
    trial = training.sample(samples)
    fewest = JUDGING_GROUPS * training.users * len(trial.seen)
    count = max(JUDGING_ROWS // training.subcarriers, fewest)
    judging = list(training.sample(count, from_end=True).blocks())
    first, second = np.argmax([merits(learn(trial), training, judging) for learn in learners], 0)
    robust = learners[first](training)
    if first == second:
        return robust
    plain = learners[second](training)
    return Forms(getattr(robust, "robust", robust), getattr(plain, "plain", plain))


def merits(codec: Codec, training: Training, blocks: Blocks) -> np.ndarray:
    """Return the codec's sum rates for precoders that use its errors, and for those that do not.

    If the training has no `sum_rate`, the SGCS stands in for it.
    """
    found, rate = [], training.sum_rate or _summed_sgcs
    for channels, seen in blocks:
        robust, plain = (adapted(codec, seen.pilots, seen.power, each) for each in (False, True))
        messages = robust.encode(seen, 0)  # the two forms of a candidate differ in their decoders
        belief = robust.decode(messages, 0)
        means = plain.decode(messages, 0)[0] if hasattr(codec, "plain") else belief[0]
        found.append([rate(channels, *belief), rate(channels, means, None)])
    return np.average(found, 0, [len(channels) for channels, _ in blocks])


def _summed_sgcs(channels: np.ndarray, means: np.ndarray, errors: object) -> float:
    subcarriers = channels.shape[1] if channels.ndim == 4 else 1
    true, reported = (x.reshape(len(x), subcarriers, -1, x.shape[-1]) for x in (channels, means))
    return reported.shape[2] * mean_sgcs(reported, true[:, :, : reported.shape[2]])
