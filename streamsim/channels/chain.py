"""A finite Markov chain of erasures: its laws, and its sample paths."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from streamsim.arrays import Flags, Floats, Words
from streamsim.jit import inlined, kernel

_Source: TypeAlias = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


@dataclass(frozen=True)
class Chain:
    """An irreducible chain. A step draws the loss from the current state, then moves."""

    transition: tuple[tuple[float, ...], ...]
    loss: tuple[float, ...]
    granularity: str

    @classmethod
    def of(cls, transition: ArrayLike, loss: ArrayLike, granularity: str) -> Self:
        """Drop the states that the stationary law never visits, or raise if it is not unique."""
        moves = np.asarray(transition, float)
        reach = (moves > 0) | np.eye(len(moves), dtype=bool)
        for _ in range(len(moves).bit_length()):
            reach = reach @ reach
        kept = reach.all(axis=0)
        if not kept.any():
            raise ValueError("no state can be reached from all others, so the rate is undefined.")
        moves = moves[np.ix_(kept, kept)]
        moves /= moves.sum(axis=1, keepdims=True)
        losses = np.asarray(loss, float)[kept]
        return cls(tuple(map(tuple, moves.tolist())), tuple(losses.tolist()), granularity)

    @functools.cached_property
    def stationary(self) -> Floats:
        """By Grassmann, Taksar and Heyman's elimination, which never subtracts."""
        moves = np.array(self.transition)
        for last in range(len(moves) - 1, 0, -1):
            moves[:last, last] /= moves[last, :last].sum()
            moves[:last, :last] += np.outer(moves[:last, last], moves[last, :last])
        weights = np.ones(len(moves))
        for state in range(1, len(moves)):
            weights[state] = weights[:state] @ moves[:state, state]
        return weights / float(weights.sum())

    @property
    def erasure_rate(self) -> float:
        return float(self.stationary @ self.loss)

    @property
    def mean_burst(self) -> float:
        """The mean length of a run of erasures, in steps."""
        loss = np.array(self.loss)
        starts = float((self.stationary * (1 - loss)) @ np.array(self.transition) @ loss)
        return self.erasure_rate / starts if starts else math.nan

    def after(self, steps: int, ms: float) -> Floats:
        """The move over so many steps, which take so long. A chain heeds one or the other."""
        return np.linalg.matrix_power(np.array(self.transition), steps)

    def paced(self, gaps: Sequence[float]) -> Self:
        """The chain for a message whose symbols are followed by these ms."""
        return self

    def step_moves(self, n: int) -> Floats:
        """The move after each step of a message."""
        moves = np.array([self.transition] * (1 if self.granularity == "packet" else n))
        if self.granularity == "slot":
            moves[:-1] = np.eye(len(self.loss))
        return moves

    @functools.cached_property
    def period(self) -> int:
        """The greatest common divisor of its cycles' lengths, in steps."""
        moves = np.array(self.transition) > 0
        walks = itertools.accumulate([moves] * len(moves), np.matmul)
        return math.gcd(*(steps for steps, walk in enumerate(walks, 1) if walk.trace()))

    @functools.cached_property
    def backwards(self) -> "Chain":
        """The same process, with time reversed."""
        flows = self.stationary[:, None] * np.array(self.transition)
        return Chain.of(flows.T, self.loss, self.granularity)


@functools.lru_cache(maxsize=64)
def slot_law(chain: Chain, n: int) -> Floats:
    """[r, a, b] is the chance that a slot begun in state a brings r symbols and ends in b."""
    moves, loss = chain.step_moves(n), np.array(chain.loss)
    law = np.zeros((n + 1, len(loss), len(loss)))
    if chain.granularity == "packet":
        law[0], law[n] = loss[:, None] * moves[0], (1 - loss[:, None]) * moves[0]
        return law
    law[0] = np.eye(len(loss))
    for move in moves:
        law = (law * loss + np.roll(law, 1, axis=0) * (1 - loss)) @ move
    return law


class Walk:
    """A path of the chain, from a given state. It goes on where an SFC64 generator stands."""

    def __init__(self, chain: Chain, n: int, state: int, random: np.random.Generator) -> None:
        self._n, self._state = n, state
        self._source = random.bit_generator.state["state"]["state"].copy()
        self._loss = np.array(chain.loss)
        self._thresholds = np.cumsum(chain.transition, axis=1)
        self.steps_per_slot = n if chain.granularity == "symbol" else 1
        self._draws_per_step = n if chain.granularity == "slot" else 1

    def steps(self, count: int) -> Flags:
        """One row a step, True where a symbol arrives."""
        arrives = np.empty((count, self._draws_per_step), bool)
        steps = arrives if len(self._loss) > 1 else arrives.reshape(1, -1)  # one state never moves
        self._state = _walk(self._thresholds, self._loss, self._state, self._source, steps)
        return arrives

    def as_slots(self, steps: Flags) -> Flags:
        is_packet = self.steps_per_slot * self._draws_per_step == 1
        return (np.repeat(steps, self._n) if is_packet else steps).reshape(-1, self._n)

    def draw(self, slots: int) -> Flags:
        return self.as_slots(self.steps(slots * self.steps_per_slot))


@kernel
def _walk(thresholds: Floats, loss: Floats, state: int, saved: Words, arrives: Flags) -> int:
    source, (steps, draws) = (saved[0], saved[1], saved[2], saved[3]), arrives.shape
    for step in range(steps):
        least = loss[state]
        for draw in range(draws):
            uniform, source = _uniform(source)
            arrives[step, draw] = uniform >= least
        if len(loss) > 1:
            uniform, source = _uniform(source)
            following = 0
            for other in range(len(loss) - 1):
                following += uniform >= thresholds[state, other]
            state = following
    saved[0], saved[1], saved[2], saved[3] = source
    return state


@inlined
def _uniform(source: _Source) -> tuple[float, _Source]:
    """numpy's SFC64, bit for bit. Drawn in the kernel, a number costs a third as much."""
    a, b, c, counter = source
    word = a + b + counter
    following = (b ^ b >> 11, c + (c << 3), (c << 24 | c >> 40) + word, counter + np.uint64(1))
    return float(np.int64(word >> 11)) * 2.0**-53, following


def tilts_for(n: int) -> Floats:
    """The exponents z over which Chernoff's bounds are minimised."""
    return np.geomspace(1e-4, min(20, 600 / n), 80)


def debt_growth(chain: Chain, n: int, k: int, tilts: Floats) -> Floats:
    """For each tilt z, the matrix of E[exp(z·(k − n_t))] from state to state."""
    weights = np.exp(np.outer(tilts, k - np.arange(n + 1)))
    return np.tensordot(weights, slot_law(chain, n), axes=1)


def spectral_radii(matrices: Floats) -> Floats:
    return np.asarray(np.abs(np.linalg.eigvals(matrices)).max(axis=-1), float)


def spare_capacity(chain: Chain, n: int, k: int) -> float:
    """Symbols a slot brings on average beyond k, and 0 where only rounding separates them."""
    received = n * (1 - chain.erasure_rate)
    return 0.0 if math.isclose(received, k, rel_tol=1e-12) else received - k


@functools.lru_cache(maxsize=1024)
def largest_debt(chain: Chain, n: int, k: int) -> float:
    """That an empty debt can reach. It is infinite if some cycle of the link adds to the debt."""
    adds = np.where(slot_law(chain, n) > 0, k - np.arange(n + 1)[:, None, None], -np.inf).max(0)
    debts = np.zeros(len(adds))
    for _ in range(len(adds) + 1):  # Bellman and Ford's longest paths
        before, debts = debts, (debts[:, None] + adds).max(axis=0, initial=0)
        if (debts == before).all():
            return float(debts.max())
    return math.inf


def outruns(chain: Chain, n: int, k: int) -> bool:
    """Whether the debt has no steady state. Exactly at capacity, a regular link can give it one."""
    spare = spare_capacity(chain, n, k)
    return spare < 0 if spare else math.isinf(largest_debt(chain, n, k))


def head_start(chain: Chain, n: int) -> float:
    """How many more symbols arrive in the long run from the best state than from the worst."""
    law = slot_law(chain, n)
    brings = np.arange(n + 1) @ law.sum(axis=2) - n * (1 - chain.erasure_rate)
    # Poisson's equation. It is singular where a periodic link keeps in step with the slots.
    system = np.eye(len(brings)) - law.sum(axis=0) + chain.stationary
    return float(np.ptp(np.linalg.lstsq(system, brings, rcond=1e-13)[0]))


@functools.lru_cache(maxsize=1024)
def slots_to_forget(chain: Chain, n: int, k: int, debt: int, chance: float) -> float:
    """Slots after which the debt has drifted by `debt` for good, but for this chance.

    It is Chernoff's bound, and infinite at capacity, where there is no drift. That bound sees only
    what is random, so on a regular link the time to repay a burst counts instead.
    """
    if not (drift := spare_capacity(chain, n, k)):
        return math.inf
    tilts = tilts_for(n)
    radii = spectral_radii(debt_growth(chain, n, k, np.sign(drift) * tilts))
    usable = radii < 1 - 1e-12
    slots = (tilts[usable] * debt - math.log(chance)) / -np.log(radii[usable] + 1e-300)
    return max(float(slots.min(initial=math.inf)), (debt + 2 * head_start(chain, n)) / abs(drift))
