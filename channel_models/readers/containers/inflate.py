"""Read at any offset of a zlib stream inside a file, in bounded memory."""

import zlib
from collections.abc import Callable
from functools import lru_cache
from typing import IO, Any

BLOCK_BYTES = 2**22
INPUT_BYTES = 2**14

ReadAt = Callable[[int, int], bytes]


class Inflater:
    """A reader that unpacks the compressed streams of one file block by block.

    It keeps the last few blocks, and the decompressor's state at the start of every block it
    has reached, so that going back costs one block at most.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._states: dict[tuple[int, int], tuple[Any, int]] = {}
        self._block = lru_cache(maxsize=4)(self._inflate_block)

    def stream(self, start: int, end: int) -> ReadAt:
        """Return read(offset, count) for the stream that is packed between two file offsets."""

        def read(offset: int, count: int) -> bytes:
            parts = []
            while count > 0:
                index, skip = divmod(offset, BLOCK_BYTES)
                part = self._block(start, end, index)[skip : skip + count]
                if not part:
                    raise EOFError("a compressed variable ends early")
                parts.append(part)
                offset, count = offset + len(part), count - len(part)
            return b"".join(parts)

        return read

    def release(self) -> None:
        """Free the blocks at once; the cache and this object refer to each other."""
        self._block.cache_clear()
        self._states.clear()

    def _inflate_block(self, start: int, end: int, index: int) -> bytes:
        known = next(n for n in range(index, -1, -1) if n == 0 or (start, n) in self._states)
        saved, position = self._states[start, known] if known else (zlib.decompressobj(), start)
        state = saved.copy()
        for current in range(known, index + 1):
            parts, missing = [], BLOCK_BYTES
            while missing and not state.eof:
                self._file.seek(position)
                packed = self._file.read(min(INPUT_BYTES, end - position))
                parts.append(state.decompress(packed, missing))
                if not (packed or parts[-1]):
                    raise EOFError("a compressed variable ends early")
                position += len(packed) - len(state.unconsumed_tail)
                missing -= len(parts[-1])
            if state.eof:
                return b"".join(parts) if current == index else b""
            self._states[start, current + 1] = state.copy(), position
        return b"".join(parts)
