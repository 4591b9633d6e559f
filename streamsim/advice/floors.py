"""What a candidate loses, or loses at the least, from counts of erasures alone.

These only lead the search. One that is too high costs overhead, never a wrong promise.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from streamsim.advice.candidates import Candidate
from streamsim.advice.problem import Problem
from streamsim.advice.sliding import sliding_loss
from streamsim.channels.chain import Chain
from streamsim.codes.xor import Xor
from streamsim.prediction.laws import copies_lost, packets_missing

_CAUTION = 0.6  # makes floors of the XOR estimates, which count some failures twice
_BYTE_FIELD = 256.0


def _chain_of(problem: Problem) -> Chain:
    assert problem.chain is not None
    return problem.chain


def exact(problem: Problem, each: Candidate) -> float:
    keys, chain = dict(each.keys), _chain_of(problem)
    if "k" in keys:
        return packets_missing(chain, keys["n"], keys["k"], problem.deadline)
    return copies_lost(chain, keys.get("distances", ()))


def sliding(problem: Problem, each: Candidate) -> float:
    """For dense repairs over a window, which is the code's memory unless it is given."""
    keys, chain = dict(each.keys), _chain_of(problem)
    moves, loss = np.tile(chain.transition, (keys["n"], 1, 1)), np.array(chain.loss)
    window, field = keys.get("window") or (keys["m"] + 1) * keys["k"], _BYTE_FIELD
    return sliding_loss(chain.stationary, moves, loss, keys["k"], window, problem.deadline, field)


def xor(problem: Problem, each: Candidate) -> float:
    code, chain = Xor(**dict(each.keys)), _chain_of(problem)
    if code.is_mds():
        return packets_missing(chain, code.n, code.k, problem.deadline)
    columns, rows, parity, _ = code.grid()
    crowded = (
        column_floor(chain, rows) if parity == "columns" else rectangle_floor(chain, columns, rows)
    )
    return max(crowded, parity_floor(chain, code.recipe()["packets"], code.k))


def parity_floor(chain: Chain, packets: Sequence[Sequence[int]], k: int) -> float:
    """A source packet is missing if it is erased with all the parities that cover it.

    `packets` lists the sources in each packet of a message. Negative ones are the last message's.
    """
    places: list[list[int]] = [[] for _ in range(k)]
    for place, sources in enumerate(packets):
        for source in sources:
            places[source % k].append(place + len(packets) * (source < 0))
    moves, gaps = np.array(chain.transition), np.diff(np.sort(places))
    powers = np.array([*itertools.accumulate([moves] * gaps.max(), np.matmul)])
    mass = np.tile(chain.stationary * chain.loss, (k, 1))
    for gap in gaps.T:
        mass = np.einsum("pa,pab->pb", mass, powers[gap - 1]) * chain.loss
    return float(mass.sum()) / k


def rectangle_floor(chain: Chain, columns: int, rows: int) -> float:
    """Two packets of a row and the same two of another defeat their parities. So estimate that."""
    moves, loss = np.array(chain.transition), np.array(chain.loss)
    mass, both = chain.stationary * loss @ moves, 0.0
    for apart in range(1, columns):
        both += 2 * (1 - apart / columns) * float(mass @ loss) ** 2
        # Of a run of erasures only the nearest counts, or one failure would count many times.
        mass = (mass * (1 - loss) if apart == 1 else mass) @ moves
    in_one_burst = copies_lost(chain, (1, columns + 2, columns + 3))
    return _CAUTION * max(min(chain.erasure_rate, (rows - 1) * both), in_one_burst)


def column_floor(chain: Chain, rows: int) -> float:
    """A second erasure in a column defeats its parity. This takes the two as independent."""
    return _CAUTION * chain.erasure_rate * (1 - (1 - chain.erasure_rate) ** rows)
