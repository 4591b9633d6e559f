"""Writes configs/generated-frames.txt: the sizes of a made-up video call's frames."""

from pathlib import Path

import numpy as np

FRAMES, FPS, BITRATE = 900, 30, 2_000_000
KEY_EVERY, KEY_FACTOR = 90, 6  # a key frame every 3 s, as large as six others
SPREAD = 0.3  # the standard deviation of a size's logarithm


def frame_sizes() -> str:
    sizes = np.random.default_rng(1).lognormal(0, SPREAD, FRAMES)
    sizes[::KEY_EVERY] *= KEY_FACTOR
    sizes *= BITRATE / 8 / FPS / sizes.mean()
    heading = (
        f"# Generated, not measured: bytes in each frame at {BITRATE / 1e6:g} Mbit/s and {FPS} "
        f"fps, with a key frame every {KEY_EVERY}."
    )
    return "\n".join([heading, *(f"{size:.0f}" for size in sizes), ""])


if __name__ == "__main__":
    (Path(__file__).parents[1] / "configs" / "generated-frames.txt").write_text(frame_sizes())
