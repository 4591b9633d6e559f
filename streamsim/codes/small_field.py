"""iDOS codes in small fields, from a catalogue that `search --any-generator` made."""

import functools
import json
from dataclasses import dataclass
from pathlib import Path

from streamsim.codes.code import Matrix, Shape
from streamsim.codes.quadratic import advice_to_use_quadratic
from streamsim.codes.spec import CodeSpec, Memory, Tau
from streamsim.errors import SettingError
from streamsim.field import polynomials
from streamsim.field.field import Field

CATALOGUE_FILE = Path(__file__).with_name("small_fields.jsonl")


@dataclass(frozen=True)
class SmallestCode:
    """An iDOS code, and what is known of smaller fields."""

    degree: int
    modulus: str
    generator: Matrix
    """[G(m) … G(0)], as the kind `matrix` takes it."""
    exhaustive_below: int
    """No such code exists in a lower degree than this. From there to `degree`, none was found."""
    method: str
    """What found it: `family`, `exhaustion`, `backtracking`, `symmetry` or `chance`."""

    @property
    def exhaustive(self) -> bool:
        """Whether the degree is known to be least."""
        return self.degree == self.exhaustive_below


def read_catalogue(path: Path) -> dict[Shape, SmallestCode]:
    entries = {}
    for keys in map(json.loads, path.read_text("utf-8").splitlines()):
        shape = Shape(*(keys.pop(size) for size in ("n", "k", "m", "tau")))
        entries[shape] = SmallestCode(**keys | {"generator": tuple(map(tuple, keys["generator"]))})
    return entries


@functools.cache
def catalogue() -> dict[Shape, SmallestCode]:
    return read_catalogue(CATALOGUE_FILE)


def parameter_sets() -> list[dict[str, int | None]]:
    """The keys n, k, m and tau of each code in the catalogue.

    >>> {"n": 4, "k": 2, "m": 1, "tau": 2} in parameter_sets()
    True
    """
    return [shape.sizes() for shape in catalogue()]


class SmallField(CodeSpec):
    """The iDOS code of the smallest field in the catalogue. See docs/small-fields.md."""

    kind = "small-field"
    names = ["small-field iDOS code"]

    m: Memory
    """The encoder's memory in slots."""
    tau: Tau
    """The longest delay on an acceptable pattern, in slots."""

    @property
    def memory(self) -> int:
        return self.m

    def _entry(self) -> SmallestCode:
        """Looked up late, so that `search` can read a block that the catalogue lacks."""
        if entry := catalogue().get(Shape(self.n, self.k, self.m, self.tau)):
            return entry
        taus = [str(s.tau) for s in catalogue() if (s.n, s.k, s.m) == (self.n, self.k, self.m)]
        raise SettingError(
            "tau" if taus else "kind",
            f"the catalogue has no code with n={self.n}, k={self.k}, m={self.m}, tau={self.tau}. "
            + (f"For these n, k and m, it has tau = {', '.join(taus)}. " if taus else "")
            + advice_to_use_quadratic(self.n, self.k, self.m, self.tau)
            + " For a smaller field, put this block in a config, and run "
            "`streamsim search CONFIG --any-generator`.",
        )

    def field_degree(self) -> int:
        entry = self._entry()
        if self.degree not in (None, entry.degree):
            raise SettingError("degree", f"the catalogue's code has degree {entry.degree}.")
        if self.modulus not in (None, polynomials.from_text(entry.modulus)):
            raise SettingError("modulus", f"the catalogue's code has the modulus {entry.modulus}.")
        return entry.degree

    def field(self) -> Field:
        self.field_degree()
        return Field(polynomials.from_text(self._entry().modulus))

    def matrices(self, field: Field) -> tuple[Matrix, ...]:
        return (self._entry().generator,)
