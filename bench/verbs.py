"""Times calls of the Python client. Each line of the input is an expression."""

import sys
import time

import numpy as np

import embedd


def main(url: str, name: str, nodes: int) -> None:
    random = np.random.default_rng(1)
    ids = [f"n{k}" for k in range(nodes)]
    names = {
        "space": embedd.Space(name, url=url),
        "new_space": lambda: embedd.Space(f"python{time.time_ns()}", url=url),
        "ids": ids,
        "vectors": random.normal(size=(nodes, 8)) @ random.normal(size=(8, 64)),
        "attrs": {"year": random.integers(1990, 2020, nodes), "title": ids},
        "pairs": random.integers(0, nodes, (5 * nodes, 2)),
    }
    for line in sys.stdin:
        call = compile(line, "call", "eval")
        started = time.perf_counter()
        eval(call, names)
        print(time.perf_counter() - started, flush=True)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
