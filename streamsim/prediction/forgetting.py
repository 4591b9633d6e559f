"""How many messages it takes until a receiver that knew nothing is as well off as any."""

import math

import numpy as np

from streamsim.arrays import Flags, Floats, Integers
from streamsim.channels.chain import Chain, Walk, slot_law, spare_capacity
from streamsim.codes.code import Code
from streamsim.engine.batches import Arrived
from streamsim.engine.decoder import Decoder

_PATHS = 8  # their longest is then seldom below the usual time
_LONGEST_PATH = 2**13  # messages, past which no budget has enough batches


def _free_symbols(code: Code, received: Flags, phase: int, *, after_outage: bool) -> Integers:
    outage = (code.shape.m + 1) * after_outage
    received = np.vstack([np.zeros((outage, code.shape.n), bool), received])
    nothing = np.zeros((*received.shape, code.field.words), np.uint64)
    decoder = Decoder(code, 0, (phase - outage) % len(code.matrices))
    return decoder.decode(Arrived(1, received, nothing)).free[outage:]


def _messages_to_catch_up(code: Code, received: Flags, phase: int) -> int | None:
    """One receiver knows all that the other does, so they are equal once they lack as much."""
    ahead, behind = (
        _free_symbols(code, received, phase, after_outage=out) for out in (False, True)
    )
    equal = np.flatnonzero(ahead == behind)
    return int(equal[0]) + 1 if len(equal) else None


def recovery(code: Code, phase: int) -> int | None:
    """On a link that erases nothing more, or None if an outage is never made good."""
    shape = code.shape
    for messages in (shape.m + 1, 2 * shape.m * shape.k + 64) if shape.m else ():
        if found := _messages_to_catch_up(code, np.ones((messages, shape.n), bool), phase):
            return found
    return None if shape.m else 0


def settling(code: Code, chain: Chain, random: np.random.Generator) -> int | None:
    """The longest on a few paths of the channel, or None if that is very long."""
    longest, messages = 0, 2 * (code.shape.m + 1)
    for _ in range(_PATHS if code.shape.m else 0):
        state = int(random.choice(len(chain.loss), p=chain.stationary))
        walk = Walk(
            chain, code.shape.n, state, np.random.Generator(np.random.SFC64(random.integers(2**63)))
        )
        phase, path = int(random.integers(len(code.matrices))), walk.draw(messages)
        while (found := _messages_to_catch_up(code, path, phase)) is None:
            if len(path) > _LONGEST_PATH:
                return None
            path = np.vstack([path, walk.draw(3 * len(path))])
        longest = max(longest, found)
    return longest


def wait_for_clean_run(chain: Chain, n: int, messages: int) -> float:
    """The mean number of messages until so many in a row have arrived whole, at worst."""
    law = slot_law(chain, n)
    clean, broken = law[n], law[:n].sum(axis=0)
    run, runs = np.eye(len(clean)), np.zeros_like(clean)
    for _ in range(messages):
        run, runs = run @ clean, runs + run
    if run.sum(axis=1).max() < 1e-9:
        return math.inf
    return float(np.linalg.solve(np.eye(len(clean)) - runs @ broken, runs.sum(axis=1)).max())


def wait_for_theta(chain: Chain, n: int, k: int) -> tuple[float, float]:
    """(a, b) such that a debt I takes at most a·I + b messages to repay, on average (Wald)."""
    law, drift = slot_law(chain, n), spare_capacity(chain, n, k)
    brings: Floats = np.arange(n + 1) @ law.sum(axis=2) - k - drift
    system = np.eye(len(brings)) - law.sum(axis=0) + chain.stationary
    luck = np.linalg.solve(system, brings)  # what starting in each state is worth, in symbols
    return 1 / drift, (n + k + float(np.ptp(luck))) / drift
