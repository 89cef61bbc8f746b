"""k-means with the draws and the labels of scikit-learn's, whose import takes longer than a fit."""

import numpy as np

TOLERANCE = 1e-4  # of the centres' squared movement, relative to the features' mean variance
BLOCK = 2048


def kmeans(
    features: np.ndarray, count: int, random_state: np.random.RandomState, max_steps: int = 300
) -> np.ndarray:
    """Return the centres (count, D) of real features (N, D).

    This is Lloyd's iteration from a greedy k-means++ start.
    """
    centres = _spread_out(features, count, random_state)
    settled = TOLERANCE * features.var(0).mean()
    columns = np.ascontiguousarray(features.T, dtype=float)
    for _ in range(max_steps):
        labels = nearest(features, centres)
        if len(empty := np.setdiff1d(np.arange(count), labels)):
            distances = ((features - centres[labels]) ** 2).sum(1)
            labels[np.argpartition(distances, -len(empty))[: -len(empty) - 1 : -1]] = empty
        sums = np.column_stack([np.bincount(labels, column, count) for column in columns])
        sizes, previous = np.bincount(labels, minlength=count)[:, None], centres
        centres = np.where(sizes > 0, sums / sizes.clip(1), previous).astype(features.dtype)
        if ((centres - previous) ** 2).sum() <= settled:
            break
    return centres


def nearest(features: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Return the index (N,) of the nearest centre (count, D) for each of the features (N, D)."""
    halved_norms = (centres**2).sum(1) / 2
    blocks = np.split(features, range(BLOCK, len(features), BLOCK))
    return np.concatenate([(block @ centres.T - halved_norms).argmax(1) for block in blocks])


def _spread_out(
    features: np.ndarray, count: int, random_state: np.random.RandomState
) -> np.ndarray:
    """Each centre is the best of a few samples, drawn by their squared distance from the others."""
    norms, trials = (features**2).sum(1), 2 + int(np.log(count))
    columns = np.ascontiguousarray(features.T)

    def distances(indices: np.ndarray | list[int]) -> np.ndarray:
        return (norms[indices, None] - 2 * features[indices] @ columns + norms).clip(0)

    chosen = [random_state.choice(len(features), p=np.full(len(features), 1 / len(features)))]
    closest = distances(chosen)[0]
    for _ in range(1, count):
        cumulative = np.cumsum(closest, dtype=float)
        drawn = np.searchsorted(cumulative, random_state.uniform(size=trials) * cumulative[-1])
        drawn = drawn.clip(max=len(features) - 1)
        outcomes = np.minimum(closest, distances(drawn))
        best = outcomes.sum(1).argmin()
        chosen.append(drawn[best])
        closest = outcomes[best]
    return features[chosen]
