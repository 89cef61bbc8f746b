"""A checked batch of realizations on its way to a kernel and back."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from precoders import checks
from precoders.kernels.goal import Goal as Goal
from precoders.result import PrecodingResult


class Batch:
    """A precoder's checked arguments, in the shapes that the kernels take.

    `estimates` is (R, M, K), also for a single realization. `error_cov` is (R, K, M, M), or
    (1, K, M, M) if all realizations share it. The kernels count their steps in `updates` (R,).
    """

    def __init__(
        self, estimates: ArrayLike, error_cov: ArrayLike | None, power: float, threads: int = 1
    ) -> None:
        given = checks.matrices("estimates", estimates)
        self._shape = given.shape[:-2]
        self.estimates = given.reshape(-1, *given.shape[-2:])
        self.power = checks.power(power)
        self.error_cov = checks.covariances(error_cov, given, self.power)
        self.noise = 1 / self.power  # beside a precoder of unit norm
        self._threads = checks.whole_number("threads", threads, 1)
        self.updates = np.zeros(len(self.estimates), np.int64)

    def goal(self, weights: ArrayLike | None, max_iterations: int, tolerance: float) -> Goal:
        """Check the weights (K,) of the users' rates and the stopping rule."""
        return Goal(
            checks.user_weights(weights, self.estimates.shape[2]),
            checks.whole_number("max_iterations", max_iterations, 0),
            checks.real_number("tolerance", tolerance, 0),
        )

    def at_unit_norm(self, name: str, precoder: ArrayLike) -> np.ndarray:
        """Check a precoder in the shape of the given estimates, and scale a copy (R, M, K)."""
        like = self.estimates.reshape(*self._shape, *self.estimates.shape[1:])
        beams = checks.matrices(name, precoder, like).reshape(self.estimates.shape)
        return beams / np.linalg.norm(beams, axis=(1, 2), keepdims=True).clip(1e-150)

    def in_parts(self, work: Callable[[slice], Any]) -> None:
        """Call `work` on slices that cover the batch, on as many threads as were asked for."""
        count = len(self.estimates)
        if self._threads == 1 or count < 2:
            work(slice(None))
            return
        from concurrent.futures import ThreadPoolExecutor

        size = -(-count // (4 * self._threads))  # realizations differ in cost
        with ThreadPoolExecutor(self._threads) as pool:
            list(pool.map(work, (slice(first, first + size) for first in range(0, count, size))))

    def run(self, kernel: Callable[..., Any], arrays: tuple[np.ndarray, ...], *rest: Any) -> None:
        """Call a kernel whose first arguments have a leading axis of R, or of 1 if shared."""
        rest = tuple(Goal(*x[:3], self.noise) if isinstance(x, Goal) else x for x in rest)
        self.in_parts(lambda part: kernel(*(a if len(a) == 1 else a[part] for a in arrays), *rest))

    def iterate(self, kernel: Callable[..., Any], beams: np.ndarray, goal: Goal) -> None:
        """Improve unit-norm precoders (R, M, beams) in place."""
        self.run(kernel, (self.estimates, self.error_cov, beams, self.updates), goal)

    def result(self, beams: np.ndarray, goal: Goal | None = None) -> PrecodingResult:
        """Scale beams (R, M, K) to the power in place. A column past K is the common beam."""
        _, antennas, users = self.estimates.shape
        parts = beams.reshape(len(beams), antennas * beams.shape[2]).view(np.float64)
        energy = np.vecdot(parts, parts)
        if not (energy > 0).all():
            if np.isnan(energy).any():
                raise ValueError(
                    "No precoder was found, because error_cov has eigenvalues below −1 / power. "
                    "Make it positive semidefinite, and never round it to single precision."
                )
            # With nothing known of any channel, no direction is better than another.
            beams[energy == 0, :, :users] = 1
            energy[energy == 0] = antennas * users
        parts *= np.sqrt(self.power / energy)[:, None]
        beams = beams.reshape(*self._shape, *beams.shape[1:])
        updates = self.updates.reshape(self._shape)
        return PrecodingResult(
            precoder=np.ascontiguousarray(beams[..., :users]),
            iterations=updates[()],
            converged=updates < (goal.max_iterations if goal else 1),
            common=beams[..., users] if beams.shape[-1] > users else None,
        )
