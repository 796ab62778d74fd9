"""Time and peak memory of reading an edge list, at two sizes ten times apart.

python benchmarks/reading.py [ROWS]
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import hctrw_mc as hc

FORMS = {
    "integer labels": "{},{},{:.8g}\n".format,
    "text labels": "pore{},pore{},{:.8g}\n".format,
    "quotes, decimal commas": lambda *row: '"{}";"{}";{:.8g}\n'.format(*row).replace(".", ","),
}


def write_edges(path, rows, form):
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("source;dest;time\n" if ";" in form(0, 0, 0) else "source,dest,time\n")
        for first in range(0, rows, 10**5):
            size = min(10**5, rows - first)
            ends = rng.integers(max(rows // 10, 2), size=(2, size)).tolist()
            file.writelines(map(form, *ends, rng.exponential(size=size).tolist()))


def measure(path):
    read = hc.io.read_edges
    began = time.process_time()
    walk = read(path)
    seconds = time.process_time() - began
    unit = 1 if sys.platform == "darwin" else 1024
    return len(walk.edges.dest), seconds, unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main(largest):
    print(f"{'form':24}{'rows':>12}{'file, MB':>10}{'CPU, s':>8}{'peak, MB':>10}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.csv"
        for name, form in FORMS.items():
            for rows in largest // 10, largest:
                write_edges(path, rows, form)
                with multiprocessing.get_context("spawn").Pool(1) as pool:  # a fresh peak each time
                    edges, seconds, peak = pool.apply(measure, [path])
                assert edges > 0.99 * rows
                size = path.stat().st_size / 1e6
                print(
                    f"{name:24}{rows:12,}{size:10.0f}{seconds:8.1f}{peak / 1e6:10.0f}", flush=True
                )


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 10**7)
