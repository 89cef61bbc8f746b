"""A tree as a flat table of named variables, in which a cell's elements are one variable."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from channel_models.errors import InputError, suggest
from channel_models.readers import tree
from channel_models.readers.tree import Array, CellArray, Node, Other, Shape, Struct

Key: TypeAlias = tuple[int, ...]


@dataclass
class Variable:
    """The arrays that go by one name, such as `links.coeff` for every element of `links`.

    An array's key is its index in each cell around it: () outside cells. cell_shape is the shape
    of the outermost cell. made_from names the variables that this one joins or gathers.
    """

    name: str
    arrays: dict[Key, Array] = field(default_factory=dict)
    cell_shape: Shape = ()
    made_from: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.name} ({self.shape_text()})"

    @property
    def leaf(self) -> str:
        """The last word of the name, in lower case and without underscores."""
        return simplified(self.name.rpartition(".")[2])

    @property
    def size(self) -> int:
        return sum(array.size for array in self.arrays.values())

    @property
    def nbytes(self) -> int:
        return sum(array.size * array.dtype.itemsize for array in self.arrays.values())

    @property
    def first(self) -> Array:
        """The only array, or that of the cell's first element."""
        return next(iter(self.arrays.values()))

    @property
    def is_complex(self) -> bool:
        # Any, because MATLAB stores an element whose imaginary parts are all zero as real.
        return any(array.is_complex for array in self.arrays.values())

    @property
    def is_pairs(self) -> bool:
        """Whether the file holds real numbers, and leaves open how two make a complex one."""
        return not self.is_complex or "+" in self.name

    @cached_property
    def shapes(self) -> list[Shape]:
        """The distinct shapes, with the trailing axes that MATLAB drops put back."""
        shapes = dict.fromkeys(array.shape for array in self.arrays.values())
        return [padded(shape, max(map(len, shapes))) for shape in shapes]

    @property
    def largest(self) -> Shape:
        """The greatest length along each axis, among the arrays."""
        return tuple(map(max, zip(*self.shapes, strict=True)))

    @property
    def rank(self) -> int:
        """The number of axes longer than 1, with the elements of a cell as one more."""
        return len(long_axes(self.largest)) + (len(self.arrays) > 1)

    def lengths(self, axis: int) -> set[int]:
        """Return the lengths that the arrays have along an axis."""
        return {shape[axis] for shape in self.shapes}

    @property
    def part_axes(self) -> list[int]:
        """The axes of a real variable that could count its real and imaginary part."""
        return [n for n in long_axes(self.largest) if self.lengths(n) == {2} and self.rank > 2]

    @property
    def even_axes(self) -> list[int]:
        """The axes of a real variable that could hold both parts of each antenna."""
        axes = long_axes(self.largest) if self.rank > 1 else []
        return [n for n in axes if all(x % 2 == 0 and x > 2 for x in self.lengths(n))]

    def shape_text(self) -> str:
        """Return the shape in words, such as '24 x 8' or '24 arrays of 1 x 8 x 16..25'."""
        lengths = [(min(axis), max(axis)) for axis in zip(*self.shapes, strict=True)]
        text = " x ".join(f"{low}..{high}" if low < high else str(low) for low, high in lengths)
        count = f"{len(self.arrays)} arrays of " if len(self.arrays) > 1 else ""
        return count + (text or "1")


def padded(shape: Shape, ndim: int) -> Shape:
    """Return a shape with axes of length 1 appended, up to `ndim` axes."""
    return shape + (1,) * (ndim - len(shape))


def long_axes(shape: Shape) -> list[int]:
    """Return the numbers of the axes that are longer than 1."""
    return [axis for axis, length in enumerate(shape) if length > 1]


def simplified(name: str) -> str:
    """Return a name in lower case, without underscores, stars and spaces."""
    return re.sub(r"[_* ]", "", name.lower())


class Variables:
    """A file's numeric variables by name, and whatever else it holds.

    Two kinds are added to those stored: `H_r+H_i` for real and imaginary parts, and `user_*.H`
    for names that differ only in their numbers.
    """

    def __init__(self, root: Struct) -> None:
        self.numeric: dict[str, Variable] = {}
        self.others: dict[str, Other] = {}
        self._collect(root, "", (), ())
        self.numeric |= {pair.name: pair for pair in self._pairs()}
        self.numeric |= {family.name: family for family in self._families()}

    @property
    def parts(self) -> set[str]:
        """The names of the real variables that a complex one is joined from."""
        joined = (variable for variable in self.numeric.values() if variable.is_complex)
        made_from = (name for variable in joined for name in variable.made_from)
        return {name for name in made_from if not self.numeric[name].is_complex}

    def without_parts(self, variables: Iterable[Variable]) -> list[Variable]:
        """Return these variables, but for the real and imaginary `parts` of others."""
        parts = self.parts
        return [variable for variable in variables if variable.name not in parts]

    def find(self, name: str, setting: str) -> Variable:
        """Return the variable that the user names in the key `setting`, in any letter case.

        `H{:,2}` takes part of a cell, and `A+B` joins a real and an imaginary part.
        """
        name = name.strip().strip("/").replace("/", ".")
        if name in self.numeric:
            return self.numeric[name]
        if name in self.others:
            other = self.others[name]
            raise InputError(f"{name} is {other.kind}. {other.remedy or 'Name a numeric array.'}")
        if match := re.fullmatch(r"(.+)\{([\d:, ]+)\}", name):
            return _subscripted(self.find(match[1], setting), match[2].replace(" ", ""))
        if "+" in name:
            real, imaginary = (self.find(part, setting) for part in name.split("+", 1))
            if not _are_parts(real, imaginary):
                raise InputError(f"`{setting}: {name}` needs two real arrays of the same shape.")
            return _joined(real, imaginary)
        alike = [known for known in self.numeric if known.lower() == name.lower()]
        if len(alike) == 1:
            return self.numeric[alike[0]]
        listed = suggest(name, list(self.numeric)[:30]) if self.numeric else "The file has none."
        raise InputError(f"`{setting}: {name}` names no numeric variable. {listed}")

    def _collect(self, node: Node, name: str, key: Key, cell_shape: Shape) -> None:
        if isinstance(node, dict):
            for member, value in node.items():
                self._collect(value, f"{name}.{member}" if name else member, key, cell_shape)
        elif isinstance(node, CellArray) and len(node.elements) == 1:
            self._collect(node.elements[0], name, key, cell_shape)
        elif isinstance(node, CellArray):
            for index, element in enumerate(node.elements):
                self._collect(element, name, (*key, index), cell_shape or node.shape)
        elif isinstance(node, Other):
            if node.remedy or name not in self.others:
                self.others[name] = node
        elif node.size == 0:
            self.others.setdefault(name, tree.EMPTY)
        elif name in self.numeric:
            self.numeric[name].arrays[key] = node
        else:
            self.numeric[name] = Variable(name, {key: node}, cell_shape)

    def _pairs(self) -> Iterator[Variable]:
        by_lower_case = defaultdict(list)
        for name, variable in self.numeric.items():
            by_lower_case[name.lower()].append(variable)
        for name, real in self.numeric.items():
            for partner in imaginary_names(name.lower()):
                # Among hr, hi, Hr and Hi, the partner is the one that shares more letters.
                found = by_lower_case.get(partner, [])
                imaginary = max(found, key=lambda v: len(set(v.name) & set(name)), default=None)
                if imaginary is not None and _are_parts(real, imaginary):
                    yield _joined(real, imaginary)

    def _families(self) -> Iterator[Variable]:
        families = defaultdict(list)
        for name, variable in self.numeric.items():
            numbers = tuple(int(digits) for digits in re.findall(r"\d{1,18}", name.split("+")[0]))
            if numbers:
                families[re.sub(r"\d+", "*", name)].append((numbers, variable))
        for name, members in families.items():
            if len(members) > 1:
                members.sort(key=lambda member: member[0])
                arrays = {n + key: array for n, v in members for key, array in v.arrays.items()}
                yield Variable(name, arrays, made_from=tuple(v.name for _, v in members))


def imaginary_names(name: str) -> Iterator[str]:
    """Yield what the imaginary part could be called, if `name` were that of a real part."""
    for real, imaginary in tree.PART_NAMES:
        # The marker begins or ends a word of the name: H_r, Hr, reH, H_real_down, real.H.
        for match in re.finditer(f"(?<![a-z]){real}|{real}(?![a-z])", name):
            yield name[: match.start()] + imaginary + name[match.end() :]


def _are_parts(real: Variable, imaginary: Variable) -> bool:
    shapes = [{key: array.shape for key, array in v.arrays.items()} for v in (real, imaginary)]
    is_real = not (real.is_complex or imaginary.is_complex)
    return real is not imaginary and is_real and shapes[0] == shapes[1]


def _joined(real: Variable, imaginary: Variable) -> Variable:
    arrays = {key: tree.join_parts(x, imaginary.arrays[key]) for key, x in real.arrays.items()}
    names = (real.name, imaginary.name)
    return Variable("+".join(names), arrays, real.cell_shape, names)


def _subscripted(variable: Variable, subscripts: str) -> Variable:
    """The elements of a cell that MATLAB's subscripts choose, counted from 1."""
    wanted = subscripts.split(",")
    shape = variable.cell_shape if len(wanted) > 1 else (int(np.prod(variable.cell_shape)),)

    def is_chosen(key: Key) -> bool:
        index = np.unravel_index(key[0], shape, order="F")
        return all(text in (":", str(n + 1)) for text, n in zip(wanted, index, strict=True))

    fits = variable.cell_shape and len(wanted) == len(shape)
    arrays = {key: array for key, array in variable.arrays.items() if fits and is_chosen(key)}
    if not arrays:
        raise InputError(
            f"{variable.name}{{{subscripts}}} chooses no array. Subscripts count from 1, and the "
            f"cell's size is {variable.cell_shape or 'none: it is a plain array'}."
        )
    return replace(variable, arrays=arrays)
