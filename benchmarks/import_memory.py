"""Peak memory and CPU time of importing a large wideband file from each container.

python -m benchmarks.import_memory [--gigabytes 4] [--subcarriers 13] [--only HDF5] [--folder DIR]

Each file is written, imported by a fresh process, checked and deleted. The import runs from
reading to the stored channel set. The exit status is 1 if any takes 300 MB more than the
channels that it keeps. MAT v6 and v7 hold at most 2 GB.
"""

import argparse
import resource
import struct
import sys
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from channel_models.channel_set import prepare_channel_set, write_channel_set
from channel_models.grid import on_grid
from channel_models.readers import read_channels

SUBCARRIERS, ANTENNAS = 256, 32
TARGET_MB = 300  # Python, its libraries and the pieces in flight
TEXT_BYTES_PER_VALUE = 26  # against 8 in the binary files


def first_subcarrier(users: int) -> np.ndarray:
    """(users, antennas). Every other subcarrier holds j times this."""
    parts = np.random.default_rng(0).standard_normal((users, 2 * ANTENNAS), dtype=np.float32)
    return parts.view(np.complex64)


def rotations() -> np.ndarray:
    return np.array([1] + [1j] * (SUBCARRIERS - 1), dtype=np.complex64)


def by_user(users: int) -> Iterator[np.ndarray]:
    return (np.outer(rotations(), row) for row in first_subcarrier(users))


def by_antenna(users: int) -> Iterator[np.ndarray]:
    return (np.outer(rotations(), column) for column in first_subcarrier(users).T)


def write_array(file: IO[bytes], users: int) -> None:
    header = {"descr": "<c8", "fortran_order": False, "shape": (users, SUBCARRIERS, ANTENNAS)}
    np.lib.format.write_array_header_1_0(file, header)
    file.writelines(block.tobytes() for block in by_user(users))


def write_npy(path: Path, users: int) -> None:
    with path.open("wb") as file:
        write_array(file, users)


def write_npz(path: Path, users: int) -> None:
    with (
        zipfile.ZipFile(path, "w") as archive,
        archive.open("H.npy", "w", force_zip64=True) as file,
    ):
        write_array(file, users)


def write_hdf5(path: Path, users: int) -> None:
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("H", (users, SUBCARRIERS, ANTENNAS), np.complex64)
        for user, block in enumerate(by_user(users)):
            dataset[user] = block


def write_mat73(path: Path, users: int) -> None:
    compound = np.dtype([("real", "f4"), ("imag", "f4")])
    shape, chunks = (ANTENNAS, SUBCARRIERS, users), (1, 8, min(users, 1024))
    with h5py.File(path, "w", userblock_size=512) as file:
        dataset = file.create_dataset("H", shape, compound, chunks=chunks)
        dataset.attrs["MATLAB_class"] = np.bytes_("single")
        for antenna, block in enumerate(by_antenna(users)):
            dataset[antenna] = block.view(compound)


def mat_header(flags: int, shape: tuple[int, int, int], data_bytes: int) -> bytes:
    """The start of a three-dimensional MAT array called H."""
    fields = struct.pack("<4I2I4I2H4s", 6, 8, flags, 0, 5, 12, *shape, 0, 1, 1, b"H")
    return struct.pack("<2I", 14, len(fields) + data_bytes) + fields


def mat_array(shape: tuple[int, int, int], blocks: Callable[[], Iterable]) -> Iterator[bytes]:
    part_bytes = 4 * int(np.prod(shape))
    yield mat_header(0x807, shape, 2 * (8 + part_bytes))
    for part in (np.real, np.imag):
        yield struct.pack("<2I", 7, part_bytes)
        yield from (part(block).tobytes() for block in blocks())


def write_mat(path: Path, users: int, *, compress: bool, cell: bool = False) -> None:
    parts: Iterable[bytes]
    if cell:
        shape = (1, SUBCARRIERS, ANTENNAS)
        element_bytes = len(mat_header(0, shape, 0)) + 16 + 8 * SUBCARRIERS * ANTENNAS
        elements = (mat_array(shape, partial(list, [block.T])) for block in by_user(users))
        parts = chain(
            [mat_header(1, (users, 1, 1), users * element_bytes)], chain.from_iterable(elements)
        )
    else:
        parts = mat_array((users, SUBCARRIERS, ANTENNAS), partial(by_antenna, users))
    with path.open("wb") as file:
        file.write(b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM")
        if not compress:
            file.writelines(parts)
            return
        packer = zlib.compressobj(1, strategy=zlib.Z_HUFFMAN_ONLY)
        file.seek(136)
        file.writelines(packer.compress(part) for part in parts)
        file.write(packer.flush())
        length = file.tell() - 136
        file.seek(128)
        file.write(struct.pack("<2I", 15, length))


def write_octave_text(path: Path, users: int) -> None:
    with path.open("w") as file:
        file.write("# name: H\n# type: float complex matrix\n# ndims: 3\n")
        file.write(f" {users} {SUBCARRIERS} {ANTENNAS}\n")
        for column in first_subcarrier(users).T:
            first, other = (
                "".join(f" ({z.real:.9g},{z.imag:.9g})\n" for z in values.tolist())
                for values in (column, 1j * column)
            )
            file.writelines([first] + [other] * (SUBCARRIERS - 1))


WRITERS: dict[str, Callable[[Path, int], None]] = {
    "MAT v6": partial(write_mat, compress=False),
    "MAT v7": partial(write_mat, compress=True),
    "MAT v7, a cell per user": partial(write_mat, compress=True, cell=True),
    "MAT v7.3": write_mat73,
    "HDF5": write_hdf5,
    ".npy": write_npy,
    ".npz": write_npz,
    "Octave text": write_octave_text,
}


def import_file(path: Path, users: int, subcarriers: int) -> tuple[float, float]:
    """Peak resident megabytes of this process, and CPU seconds of the import."""
    start = time.process_time()
    keys: dict[str, Any] = {"select": {"subcarrier": 0}, "subcarriers": subcarriers}
    channels = read_channels(path, axes=("sample", "subcarrier", "antenna"), **keys).channels
    first = on_grid(channels)[:, 0, 0, 0].copy()
    prepared = prepare_channel_set(channels, None, source={}, overwrite=True)
    write_channel_set(path.with_name("channels.h5"), prepared)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    np.testing.assert_array_equal(first, first_subcarrier(users))
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6, seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=4.0)
    parser.add_argument("--subcarriers", type=int, default=13, help=f"to keep of {SUBCARRIERS}")
    parser.add_argument("--only", nargs="+", choices=WRITERS, default=WRITERS)
    parser.add_argument("--folder", help="where to write the files (default: the temporary folder)")
    options = parser.parse_args()
    print(
        "| container | file, GB | kept, MB | peak memory, MB | CPU time, s |\n|---|---|---|---|---|"
    )
    peaks = []
    with (
        tempfile.TemporaryDirectory(dir=options.folder) as folder,
        ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh,
    ):
        path = Path(folder) / "wideband"
        for name in options.only:
            write = WRITERS[name]
            gigabytes = min(options.gigabytes, 2 if isinstance(write, partial) else np.inf)
            value_bytes = TEXT_BYTES_PER_VALUE if write is write_octave_text else 8
            users = int(gigabytes * 1e9 / (value_bytes * SUBCARRIERS * ANTENNAS)) + 1
            fresh.submit(write, path, users).result()
            peak, seconds = fresh.submit(import_file, path, users, options.subcarriers).result()
            size = path.stat().st_size / 1e9
            kept = 8 * users * options.subcarriers * ANTENNAS / 1e6
            print(f"| {name} | {size:.2f} | {kept:.0f} | {peak:.0f} | {seconds:.1f} |", flush=True)
            peaks.append(peak - kept)
            path.unlink()
    return int(max(peaks) >= TARGET_MB)


if __name__ == "__main__":
    sys.exit(main())
