"""A SIMD register of real or complex numbers, as a value that kernels compute with.

`+`, `-`, `*` and `/` work lane by lane, and a scalar stands for itself in every lane. In memory
a complex register is a *line*: W real parts, then W imaginary parts. A *panel* is an array of
lines, of shape (rows, 2, W). instructions.py has the code behind the declarations here.
"""

from typing import Any

from precoders.compiler.decorators import instruction
from precoders.compiler.machine import REGISTER_BYTES

WIDTH = REGISTER_BYTES // 8  # W for doubles; singles have twice as many lanes


@instruction
def add_product(total: Any, a: Any, b: Any) -> Any:
    """total + a b, fused."""


@instruction
def subtract_product(total: Any, a: Any, b: Any) -> Any:
    """total − a b, fused."""


@instruction
def add_real_product(total: Any, a: Any, b: Any) -> Any:
    """total + Re(a* b), for a real total."""


@instruction
def conj(a: Any) -> Any:
    """The complex conjugate."""


@instruction
def real(a: Any) -> Any:
    """The real part, as a real register."""


@instruction
def join(real: Any, imaginary: Any) -> Any:
    """A complex register from two real ones."""


@instruction
def sqrt(a: Any) -> Any:
    """The square root of a real register."""


@instruction
def at_least(a: Any, floor: Any) -> Any:
    """The larger of the two in each lane, and `floor` for NaN."""


@instruction
def lane_sum(a: Any) -> Any:
    """The sum over the lanes: a real or a complex scalar."""


@instruction
def zero(like: Any) -> Any:
    """A complex register of zeros, in the precision of the array `like`."""


@instruction
def load(panel: Any, row: Any) -> Any:
    """A line of a panel. Of a complex array: W entries, with their parts in the order of memory."""


@instruction
def regroup(line: Any) -> Any:
    """A line that was loaded from a complex array, with the real parts brought together."""


@instruction
def store(panel: Any, row: Any, line: Any) -> Any:
    """Overwrite a line of a panel."""


@instruction
def get(matrix: Any, row: Any, column: Any) -> Any:
    """One complex entry of a panel or of a matrix (a stack of panels)."""


@instruction
def put(matrix: Any, row: Any, column: Any, value: Any) -> Any:
    """Overwrite one entry of a panel or of a matrix."""
