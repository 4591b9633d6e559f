import os
import platform
import subprocess
import sys

import pytest

CHECK = """
import numpy as np, streamsim
products, multiples = np.zeros((256, 256), int), np.arange(256)
for bit in range(8):
    products ^= np.outer(np.arange(256) >> bit & 1, multiples)
    multiples = multiples << 1 ^ (multiples >> 7) * 0x11D
rows = [[factor] for factor in range(256)]
code = streamsim.make_code("matrix", n=256, k=1, m=0, generator=rows, modulus=0x11D)
for size in (7, 31, 300):
    values = np.arange(256 * size).astype(np.uint8).reshape(256, 1, size)
    assert (streamsim.encode(code, values) == products[:, values[:, 0]].swapaxes(0, 1)).all()
"""
WITHOUT_AVX2 = {"NUMBA_CPU_NAME": "core2", "NUMBA_CPU_FEATURES": "+ssse3"}


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"STREAMSIM_PORTABLE": "1"}, WITHOUT_AVX2], ids=str)
def test_every_product_of_two_bytes_on_each_kind_of_processor(settings):
    if settings is WITHOUT_AVX2 and platform.machine() not in ("x86_64", "AMD64"):
        pytest.skip("SSSE3 is x86's.")
    subprocess.run([sys.executable, "-c", CHECK], env=os.environ | settings, check=True)
