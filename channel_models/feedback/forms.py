"""The choice among the forms of a scheme, by their sum rate on training channels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from channel_models.feedback.beliefs import unit
from channel_models.feedback.codec import Blocks, Codec, Training, UserEstimates, adapted

TRIAL_SAMPLES = 384  # that a candidate is learned from
JUDGING_ROWS, MIN_JUDGING_SAMPLES = 1024, 96  # users times subcarriers, and users


@dataclass(frozen=True, eq=False)
class Forms:
    """The best codec for precoders that use the error covariance, and for those that do not.

    `adapted` picks between them.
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


def best_forms(learners: Sequence[Callable[[Training], Codec]], training: Training) -> Codec:
    """Try each way to learn a codec on a few channels, and learn the winners on all of them."""
    if len(learners) == 1:
        return learners[0](training)
    trial = training.sample(TRIAL_SAMPLES)
    count = max(JUDGING_ROWS // training.subcarriers, MIN_JUDGING_SAMPLES)
    judging = list(training.sample(count, from_end=True).blocks())
    codecs = (learn(trial) for learn in learners)
    merits = [[merit(each, training, judging, uses) for uses in (True, False)] for each in codecs]
    first, second = np.argmax(merits, 0)
    robust = learners[first](training)
    if first == second:
        return robust
    plain = learners[second](training)
    return Forms(getattr(robust, "robust", robust), getattr(plain, "plain", plain))


def merit(codec: Codec, training: Training, blocks: Blocks, uses_errors: bool) -> float:
    """Return the sum rate with this codec, or its SGCS if the training has no `sum_rate`."""
    merits = []
    for channels, seen in blocks:
        used = adapted(codec, seen.pilots, seen.power, not uses_errors)
        means, covariances = used.decode(used.encode(seen, 0), 0)
        if training.sum_rate:
            merits.append(training.sum_rate(channels, means, covariances if uses_errors else None))
        else:
            true = unit(channels).reshape(
                len(channels), training.subcarriers, -1, training.antennas
            )
            reported = unit(means).reshape(*true.shape[:2], -1, training.antennas)
            fits = np.abs(np.vecdot(reported, true[:, :, : reported.shape[2]])) ** 2
            merits.append(fits.sum(2).mean())
    return float(np.average(merits, weights=[len(channels) for channels, _ in blocks]))
