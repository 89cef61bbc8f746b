"""Whole calls at M = 32 and K = 8, against the transcription, PyTorch and the core's limit."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np

from benchmarks.baselines import transcription
from benchmarks.instances import Instances, from_bank, race
from benchmarks.model_studies import print_header, print_row
from precoders import PRECODERS, compile_kernels, score, sum_rate_bound

POINTS = [(pilots, power_db) for pilots in (4, 8) for power_db in (10, 25, 40)]
M, K, N = 32, 8, 100
SOLVE_FLOP = 4 / 3 * M**3 + 8 * M * M * K  # Cholesky, and K right sides
# Of an update, or of a realization where there are none. Hermitian results count half.
FLOP = {
    "mmse": SOLVE_FLOP + 4 * M * M * K,  # ĤĤᴴ
    "iwmmse": (4 + 4 / 3 + 8 + 8) * K**3,  # in a basis of the channels
    "awamse": SOLVE_FLOP + (4 + 2 + 2) * M * M * K,  # PPᴴ, K traces, the weighted sum
    "gpip": SOLVE_FLOP + (4 + 2 + 4 + 8 + 8) * M * M * K,  # also a product and K more right sides
    # Pᴴe, the table and two sums of e are in single precision, which counts half.
    "siwmmse": SOLVE_FLOP + (8 * K + 2 * M + 12) * M * K * N / 2,
    "score": 8 * M * K**2 * (M + K) + 20 * K * 8 * K**3 / 6,  # PᴴE_kP, and 20 quadrature nodes
}


def matrix_product_rate() -> float:
    """The best flop/s of NumPy's real and complex double-precision products."""
    rates = []
    for size in (256, 512, 1024):
        for dtype, flop in ((float, 2), (complex, 8)):
            a, out = np.ones((size, size), dtype), np.empty((size, size), dtype)
            (seconds,), _ = race([partial(np.matmul, a, a.copy(), out=out)], 5)
            rates.append(flop * size**3 / seconds)
    return max(rates)


def shares_of_the_limit() -> None:
    """In the first updates, since users who are switched off later cost nothing."""
    batch, limit = from_bank("uma", 0, K, 40), matrix_product_rate()
    start = PRECODERS["mmse"](*batch)
    whole: dict[str, Callable[[], object]] = {
        "mmse": partial(PRECODERS["mmse"], *batch),
        "score": partial(score, batch.estimates, *batch[:2], start),
    }
    print_header("kernel", "Gflop/s", f"share of matrix products' {limit / 1e9:.1f}")
    for name, flop in FLOP.items():
        if name in whole:
            (seconds,), _ = race([whole[name]], 9)
        else:
            (few, more), _ = race([partial(PRECODERS[name], *batch, n, 0) for n in (1, 9)], 9)
            seconds = (more - few) / 8
        rate = flop * len(batch.estimates) / seconds
        print_row([name, f"{rate / 1e9:.1f}", f"{rate / limit:.0%}"])


def compare(
    name: str, batches: list[Instances], rivals: list[Callable[..., np.ndarray]], rounds: int = 3
) -> tuple[np.ndarray, int, float]:
    """Seconds of ours and of each rival, our updates, and the worst gap in a batch's mean bound."""
    seconds, updates, gap = np.zeros(1 + len(rivals)), 0, 0.0
    for batch in batches:
        calls = [partial(rival, name, batch) for rival in rivals]
        times, (ours, *theirs) = race([partial(PRECODERS[name], *batch), *calls], rounds)
        seconds, updates = seconds + times, updates + ours.iterations.sum()
        bounds = np.array([sum_rate_bound(*batch[:2], p).mean() for p in (ours.precoder, *theirs)])
        gap = max(gap, abs(bounds / bounds[0] - 1).max())
    return seconds, updates, gap


def batches_of(count: int) -> list[Instances]:
    return [from_bank("uma", setup, *point, count) for setup, point in enumerate(POINTS)]


def against_rivals() -> None:
    with_torch: dict[str, Callable[..., np.ndarray]] = {}
    if find_spec("torch"):
        from benchmarks.torch_precoders import NAMES, batched

        with_torch = dict.fromkeys(NAMES, batched)
    print_header("precoder", "µs per realization", "µs per update", "NumPy", "PyTorch", "rate gap")
    for name in (
        "mmse",
        "iwmmse",
        "awamse",
        "siwmmse",
        "gpip",
        "iwmmse_bisection",
        "siwmmse_bisection",
    ):
        rivals = [transcription, with_torch[name]] if name in with_torch else [transcription]
        rounds = 1 if name == "siwmmse_bisection" else 2 if name == "siwmmse" else 3
        seconds, updates, gap = compare(name, batches_of(100), rivals, rounds)
        ratios = [f"{ratio:.1f}×" for ratio in seconds[1:] / seconds[0]]
        per_update = seconds[0] / updates if updates else 0.0
        times = [
            f"{seconds[0] / len(POINTS) * 1e4:.1f}",
            f"{per_update * 1e6:.2f}" * bool(updates),
        ]
        print_row([name, *times, *[*ratios, ""][:2], f"{gap:.0e}"])


def other_batches() -> None:
    singles = [Instances(b.estimates[[r]], *b[1:]) for b in batches_of(3) for r in range(3)]
    varied = []
    for point in POINTS:
        setups = [from_bank("uma", setup, *point, 1) for setup in range(100)]
        estimates, error_cov = (np.array([s.one(0)[i] for s in setups]) for i in (0, 1))
        varied.append(Instances(estimates, error_cov, setups[0].power))
    print_header("precoder", "a single realization", "an error covariance per realization")
    for name in ("mmse", "iwmmse", "awamse", "siwmmse"):
        cells = [name]
        for batches, rounds in ((singles, 50 if name == "mmse" else 5), (varied, 2)):
            seconds, _, gap = compare(name, batches, [transcription], rounds)
            cells.append(f"{seconds[1] / seconds[0]:.1f}× (gap {gap:.0e})")
        print_row(cells)


def papers_claim() -> None:
    print_header("at 40 dB, times AWAMSE's time", "siwmmse", "siwmmse_bisection")
    names = "awamse", "siwmmse", "siwmmse_bisection"
    for pilots in (4, 8):
        batches = [from_bank("uma", setup, pilots, 40, 10) for setup in range(10)]
        seconds = np.array([compare(name, batches, [transcription], 1)[0] for name in names])
        for kind, column in zip(("kernels", "NumPy"), seconds.T, strict=True):
            print_row([f"T = {pilots}, {kind}", *(f"{s / column[0]:.1f}" for s in column[1:])])


def main() -> None:
    compile_kernels()
    against_rivals()
    shares_of_the_limit()
    other_batches()
    papers_claim()


if __name__ == "__main__":
    main()
