"""Kinds of config value, and the one-line message for a value that does not fit."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WrapValidator,
    model_validator,
)

from channel_models.errors import InputError
from pipeline.config import numbers
from pipeline.config.names import fold, known_name, known_names, spellings, split_names, suggest_key


def one_of(valid: Iterable[str]) -> AfterValidator:
    """Return a validator that takes one of these names, in any of its spellings."""
    return AfterValidator(lambda name: known_name(name, valid))


def some_of(valid: Iterable[str]) -> AfterValidator:
    """Return a validator that takes a list of these names, in any of their spellings."""
    return AfterValidator(lambda names: known_names(names, valid))


def flag_or(name: str) -> WrapValidator:
    """Return a validator that takes true, false or this name, with one message for all three."""

    def checked(value: Any, check: Callable[[Any], Any]) -> Any:
        try:
            return check(_folded(value))
        except ValidationError:
            raise ValueError(f"should be true, false or {name}, not {_shown(value)}.") from None

    return WrapValidator(checked)


def quantity(unit: str = "") -> Any:
    """Return a validator that reads text as a number, with or without this unit."""
    return BeforeValidator(lambda value: numbers.parse_number(value, unit))


def count_or_all(most: int) -> BeforeValidator:
    """Return a validator that takes a whole number from 1 to `most`, or the word all."""

    def checked(value: Any) -> Any:
        if value is None or value == []:
            raise ValueError("is empty. Give it a value, or remove the key.")
        value, *others = numbers.listed(value)
        if others:
            raise ValueError("takes one value. To compare several, list them under `sweep:`.")
        with suppress(ValueError):
            count = "all" if _folded(value) == "all" else numbers.parse_number(value, "")
            if count == "all" or count in range(1, most + 1):
                return count if count == "all" else int(count)
        raise ValueError(f"should be a whole number from 1 to {most}, or all, not {_shown(value)}.")

    return BeforeValidator(checked)


def number_or_range(unit: str, lowest: float, highest: float) -> BeforeValidator:
    """Return a validator that takes one number, or the two ends of a range, within limits."""

    def checked(value: Any) -> Any:
        if isinstance(value, str):  # 3-120, 3 to 120 and 3:120
            value = re.sub(r"(?<=\d)\s*(-|\N{EN DASH}|to|:|\.\.)\s*(?=\d)", " ", value)
        items, ends = numbers.parse_list(value, has_fractions=True), []
        with suppress(ValueError):
            ends = [numbers.parse_number(item, unit) for item in items]
        if len(ends) > 2:
            raise ValueError("takes a number or [low, high]. To compare several, use `sweep:`.")
        if not (
            ends
            and all(isinstance(end, int | float) for end in ends)
            and lowest <= ends[0] <= ends[-1] <= highest
        ):
            raise ValueError(
                f"should be a number or [low, high], from {lowest} to {highest} {unit}, not "
                f"{_shown(value)}."
            )
        return ends if len(ends) == 2 else ends[0]

    return BeforeValidator(checked)


def _folded(name: Any) -> Any:
    return fold(name) if isinstance(name, str) else name


Name = Annotated[str, BeforeValidator(_folded)]
NumberOrRange = int | float | list[int | float]
Whole = Annotated[int, quantity()]
Finite = Annotated[float, Field(allow_inf_nan=False)]
Number = Annotated[Finite, quantity()]
Share = Annotated[Finite, Field(ge=0, le=1), quantity("%")]
# For `Annotated[list[...], ...]`. In each, a single value stands for a list of one.
AS_LIST = BeforeValidator(numbers.listed)
AS_NAMES = BeforeValidator(split_names)
AS_NUMBERS = BeforeValidator(numbers.parse_list)
AS_COUNTS = WrapValidator(
    lambda value, check: sorted(set(check(numbers.parse_list(value))), key=str)  # `all` comes last
)
AS_FRACTIONS = BeforeValidator(lambda value: numbers.parse_list(value, has_fractions=True))
AS_SHAPE = BeforeValidator(numbers.parse_shape)
ASCENDING = AfterValidator(lambda values: sorted(set(values)))
NOT_EMPTY = Field(min_length=1)


class Section(BaseModel):
    """A group of config keys. It refuses unknown keys, and takes known ones in any letter case."""

    model_config = ConfigDict(
        extra="forbid", coerce_numbers_to_str=True, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, block: Any) -> Any:
        if block is None:
            return {}
        if not isinstance(block, Mapping):
            raise ValueError(f"must be a block of `key: value` lines, not {_shown(block)}.")
        checked: dict[str, Any] = {}
        for key, value in block.items():
            # `bank.structure: full` is `bank: {structure: full}`, and may stand beside `bank:`.
            first, dot, rest = str(key).partition(".")
            name = next((s for s in spellings(first) if s in cls.model_fields), None)
            if name is None:
                raise ValueError(f"the key '{key}' is unknown. {cls._remedy(fold(first))}")
            checked = _joined(checked, {name: {rest: value} if dot else value}, fold(key))
        return checked

    @classmethod
    def _remedy(cls, key: str) -> str:
        return suggest_key(key, cls.model_fields)

    @classmethod
    def checked(cls, block: Any, where: str) -> Self:
        """Return the validated settings, or raise an InputError that names `where` and the key."""
        try:
            return cls.model_validate(block)
        except ValidationError as errors:
            error = errors.errors()[0]
        key = ".".join(part for part in error["loc"] if isinstance(part, str) and part != "[key]")
        if error["type"] == "value_error":
            problem = str(error["ctx"]["error"])
        elif error["input"] is None or error["input"] == []:
            problem = "is empty. Give it a value, or remove the key."
        else:
            rule = re.sub(r"^\w+ should|(?<=items) after validation.*", "", error["msg"])
            problem = f"should{rule}, not {_shown(error['input'])}."
        raise InputError(": ".join(filter(None, (where, key, problem))))


Block = Section  # its released name


def _joined(block: Any, more: Any, key: str) -> dict[str, Any]:
    if key.startswith("generator"):  # `generator: umi` is short for its model
        block, more = ({"model": b} if isinstance(b, str) else b for b in (block, more))
    if not (isinstance(block, Mapping) and isinstance(more, Mapping)):
        raise ValueError(f"the key '{key}' appears twice. Remove one.")
    return {**block} | {k: _joined(block[k], v, key) if k in block else v for k, v in more.items()}


def _shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 40 else f"{text[:40]}…"
