"""Writes configs/generated-ping.log: what ping would print on a made-up Gilbert channel."""

from pathlib import Path

import numpy as np

PACKETS, GOOD_TO_BAD, BAD_TO_GOOD = 2000, 0.02, 0.65
HOST = "192.0.2.1"  # reserved for documentation


def ping_log() -> str:
    random, replies, is_lost = np.random.default_rng(1), [], False
    for number in range(1, PACKETS + 1):
        if not is_lost:
            delay = 20 + random.exponential(4)
            replies.append(f"64 bytes from {HOST}: icmp_seq={number} ttl=57 time={delay:.1f} ms")
        is_lost = random.random() < (1 - BAD_TO_GOOD if is_lost else GOOD_TO_BAD)
    loss = 1 - len(replies) / PACKETS
    lines = [
        "# Generated, not measured: a Gilbert channel, with good to bad "
        f"{GOOD_TO_BAD} and bad to good {BAD_TO_GOOD}.",
        f"PING {HOST} ({HOST}) 56(84) bytes of data.",
        *replies,
        f"\n--- {HOST} ping statistics ---",
        f"{PACKETS} packets transmitted, {len(replies)} received, {loss:.2%} packet loss\n",
    ]
    return "\n".join(lines)


if __name__ == "__main__":
    (Path(__file__).parents[1] / "configs" / "generated-ping.log").write_text(ping_log())
