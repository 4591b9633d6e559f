"""The benchmark's rows for a user's own packets, beside zfec and ISA-L."""

import ctypes
import ctypes.util
import functools
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from timing import ROUNDS, in_new_process, peak_mebibytes, spread

import streamsim

PACKET = 1200
PAYLOAD = 12 * 10**6
BLOCKS = [(24, 20), (255, 223)]
RLC: dict[str, Any] = {"kind": "rlc", "n": 3, "k": 2, "window": 32}
RLC_LOSS = 0.05
_SECONDS_A_TURN = 0.1  # far above the clock's step

Work = Callable[[], object]


class Traffic:
    """Random packets under a code, and which of the coded ones arrive."""

    def __init__(self, keys: dict[str, Any], payload: int = PAYLOAD) -> None:
        self.code, self.random = streamsim.make_code(**keys), np.random.default_rng(1)
        self.n, self.k = self.code.shape.n, self.code.shape.k
        count = payload // (self.k * PACKET)
        self.messages = self.random.integers(256, size=(count, self.k, PACKET), dtype=np.uint8)
        self.received = self.random.random((count, self.n)) >= RLC_LOSS
        if keys["kind"] == "reed-solomon":
            self.received[:] = True
            for block in self.received:  # source packets only, since those take work to recover
                block[self.random.choice(self.k, (self.n - self.k) // 2, replace=False)] = False

    @functools.cached_property
    def coded(self) -> NDArray[np.uint8]:
        return self.encode()

    def encode(self) -> NDArray[np.uint8]:
        return streamsim.encode(self.code, self.messages)

    def decode(self) -> Any:
        return streamsim.decode(self.code, self.coded, self.received)

    def check(self) -> None:
        found = self.decode()
        assert found.known.mean() > 0.999
        assert np.array_equal(found.messages[found.known], self.messages[found.known])


def blocks_of(n: int, k: int, payload: int = PAYLOAD) -> Traffic:
    return Traffic({"kind": "reed-solomon", "n": n, "k": k}, payload)


def zfec_on(traffic: Traffic) -> tuple[Work, Work]:
    """Its encoder and decoder. Cutting the packets and picking those that arrive are not timed."""
    import zfec  # type: ignore[import-untyped]

    encoder, decoder = zfec.Encoder(traffic.k, traffic.n), zfec.Decoder(traffic.k, traffic.n)
    blocks = [tuple(map(bytes, block)) for block in traffic.messages]
    arrivals = []
    for block, received in zip(blocks, traffic.received, strict=True):
        shares, numbers = encoder.encode(block), np.flatnonzero(received)[: traffic.k].tolist()
        arrivals.append((tuple(shares[number] for number in numbers), tuple(numbers)))

    def decode() -> list[Any]:
        return [decoder.decode(list(shares), list(numbers)) for shares, numbers in arrivals]

    assert list(map(tuple, decode())) == blocks
    return lambda: [encoder.encode(block) for block in blocks], decode


def isal_on(traffic: Traffic) -> Work | None:
    """Its encoder, which writes only the repair packets, into memory that it has used before."""
    if not (name := ctypes.util.find_library("isal")):
        return None
    isal, k, repairs = ctypes.CDLL(name), traffic.k, traffic.n - traffic.k
    number, address = ctypes.c_int, ctypes.c_void_p
    isal.ec_init_tables.argtypes = [number] * 2 + [address] * 2
    isal.ec_encode_data.argtypes = [number] * 3 + [address] * 3
    factors = np.array(traffic.code.matrices[0][k:], np.uint8)
    tables = np.empty(32 * factors.size, np.uint8)
    isal.ec_init_tables(k, repairs, factors.ctypes.data, tables.ctypes.data)
    out = np.zeros((len(traffic.messages), repairs, PACKET), np.uint8)
    sources, targets = (
        [(address * len(block))(*(packet.ctypes.data for packet in block)) for block in array]
        for array in (traffic.messages, out)
    )

    def encode() -> NDArray[np.uint8]:
        start = tables.ctypes.data
        for source, target in zip(sources, targets, strict=True):
            isal.ec_encode_data(PACKET, k, repairs, start, source, target)
        return out

    assert np.array_equal(encode(), traffic.coded[:, k:])
    return encode


def seconds_a_call(work: Work) -> float:
    calls, start = 0, time.process_time()
    while (seconds := time.process_time() - start) < _SECONDS_A_TURN:
        work()
        calls += 1
    return seconds / calls


def race(name: str, ours: Work, theirs: Work, aim: float) -> None:
    turns = [(seconds_a_call(ours), seconds_a_call(theirs)) for _ in range(ROUNDS)]
    paces = (PAYLOAD / statistics.median(seconds) / 1e6 for seconds in zip(*turns, strict=True))
    ratios = spread([rival / own for own, rival in turns], ".2f")
    print(
        "{:44}{:7,.0f} and {:6,.0f} MB/s".format(name, *paces), f" {ratios}, aim {aim}", flush=True
    )


def payloads() -> None:
    """`encode` and `decode` on 12 MB in packets of 1,200 bytes, and as a multiple of a rival."""
    for n, k in BLOCKS:
        traffic, name = blocks_of(n, k), f"Reed-Solomon ({n}, {k})"
        traffic.check()
        encode, decode = zfec_on(traffic)
        race(f"{name}, encode, zfec", traffic.encode, encode, 2)
        race(f"{name}, decode, zfec", traffic.decode, decode, 2)
        if isal := isal_on(traffic):
            race(f"{name}, encode, ISA-L", traffic.encode, isal, 0.5)
        else:
            print(f"{name}: ISA-L is not installed, so its row is left out.")
    traffic, (encode, decode) = Traffic(RLC), zfec_on(blocks_of(*BLOCKS[0]))
    traffic.check()
    race("RLC (3, 2), window 32, encode, zfec (24, 20)", traffic.encode, encode, 1)
    race("RLC (3, 2), window 32, decode, zfec (24, 20)", traffic.decode, decode, 1)


def print_added_memory(number: int, payload: int) -> None:
    make = [functools.partial(blocks_of, *BLOCKS[0]), functools.partial(Traffic, RLC)][number]
    make(10**5).decode()  # loads the kernels
    traffic = make(payload)
    before = peak_mebibytes()
    traffic.decode()
    print(f"{(peak_mebibytes() - before) * 2**20 / payload:.1f}", end="")


def payload_memory() -> None:
    """What `encode` and then `decode` add to peak memory, as a multiple of the payload."""
    for number, name in enumerate(["Reed-Solomon (24, 20)", "RLC (3, 2), window 32"]):
        calls = (f"payloads.print_added_memory({number}, {n * PAYLOAD})" for n in (1, 10))
        print("{}: {} x at 12 MB, {} x at 120 MB, aim 4".format(name, *map(in_new_process, calls)))
