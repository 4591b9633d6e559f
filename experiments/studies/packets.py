"""Five kinds of packet FEC on one bursty link, against the deadline and the overhead."""

import shutil
import tempfile
from pathlib import Path

import streamsim
from studies.common import config


def packet_schemes(gallery: Path) -> None:
    kept = {
        "summary.csv": "packet-schemes.csv",
        "loss_vs_deadline.png": "packet-schemes.png",
        "loss_vs_overhead.png": "packet-schemes-overhead.png",
    }
    with tempfile.TemporaryDirectory() as folder:
        streamsim.run(config("packet-schemes"), out=folder, progress=True)
        for source, name in kept.items():
            shutil.copy(Path(folder, source), gallery / name)
