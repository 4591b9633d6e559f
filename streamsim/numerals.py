"""Numbers as people type them: 1e6, 20_000, 25% and 0x11d."""

import re
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from numbers import Integral, Real
from typing import Annotated, Any

from pydantic_core import CoreSchema, core_schema

from streamsim.errors import InputError, shorten

COMMA_ADVICE = "a number takes no comma. Write 0.3 for a fraction, and 20_000 or 2e4 for thousands."
_DECIMAL = re.compile(r"[+-]?(\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(e[+-]?\d{1,3})?")
_PREFIXED = re.compile(r"0x[0-9a-f_]+|0b[01_]+|0o[0-7_]+")


def to_decimal(value: object) -> Decimal:
    """The exact value of a number or its text, or a ValueError that completes "..., but"."""
    if isinstance(value, bool) or not isinstance(value, str | Real | Decimal):
        raise ValueError("must be a number.")
    if isinstance(value, Integral):
        return Decimal(int(value))
    text = str(value).strip().lower().replace("−", "-")
    digits = text.removesuffix("%").rstrip()
    try:
        if _PREFIXED.fullmatch(text):
            return Decimal(int(text, 0))
        if _DECIMAL.fullmatch(digits):
            return Decimal(digits) if digits == text else Decimal(digits).scaleb(-2)
    except (ValueError, InvalidOperation):
        pass
    if re.fullmatch(r"[+-]?[\d.]*,[\d,.e+-]*", digits):
        raise ValueError(COMMA_ADVICE)
    raise ValueError("must be a finite number, such as 3, 0.25, 25% or 1e-3.")


def to_integer(value: object) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, str) and _PREFIXED.fullmatch(text := value.strip().lower()):
        try:
            return int(text, 0)  # Decimal is slow for the elements of a wide field
        except ValueError:
            pass
    number = to_decimal(value)
    if number != number.to_integral_value():
        raise ValueError("must be a whole number.")
    return int(number)


@dataclass(frozen=True)
class Between:
    """Annotates an int or a float with its bounds, and lets it be written in any usual way."""

    least: float
    most: float | None

    def check(self, value: object, kind: type) -> float:
        number = to_integer(value) if kind is int else float(to_decimal(value))
        if self.most is None:
            if number < self.least:
                raise ValueError(f"must be at least {self.least:,}.")
        elif not self.least <= number <= self.most:
            advice = ""
            if self.most == 1 and kind is float and 1 < number <= 100 and "%" not in str(value):
                advice = f' For {number:g}%, write {number / 100:g} or "{number:g}%".'
            raise ValueError(f"must be between {self.least:,} and {self.most:,}.{advice}")
        return number + 0  # turns −0.0 into 0.0

    def __get_pydantic_core_schema__(self, kind: type, _: Any) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(lambda value: self.check(value, kind))

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        bounds = {"minimum": self.least} | ({} if self.most is None else {"maximum": self.most})
        return {"type": ["number", "string"], "pattern": r"^\s*[+.0-9]", **bounds}


class Slots(Between):
    """Whole slots as a user writes them, or the exact fraction that a time comes to."""

    def check(self, value: object, kind: type) -> Any:
        return value if isinstance(value, Fraction) else super().check(value, int)


def checked(name: str, value: object, bounds: Between) -> int:
    """A whole-number argument of a function or a command, or an InputError."""
    try:
        return int(bounds.check(value, int))
    except ValueError as error:
        raise InputError(f"{name} is {shorten(value)}, but {error}") from None


Probability = Annotated[float, Between(0, 1)]
SEEDS = Between(0, 2**63 - 1)
