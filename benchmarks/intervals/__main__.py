"""python -m benchmarks.intervals [DATA_SETS] [--only WORDS...] prints the table of docs/validation.md."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial

# The data sets already share out the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("LOKY_MAX_CPU_COUNT", "1")

from benchmarks.intervals.scenarios import SCENARIOS
from benchmarks.intervals.scoring import score, summary


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_sets", nargs="?", type=int, help="for every scenario, in place of its own number")
    parser.add_argument("--only", nargs="+", default=[""], help="the scenarios with any of these in their names")
    arguments = parser.parse_args()
    wanted = [one for one in SCENARIOS if any(words in one.name for words in arguments.only)]
    with ProcessPoolExecutor() as pool:
        for scenario in wanted:
            seeds = range(arguments.data_sets or scenario.data_sets)
            row = summary(scenario, list(pool.map(partial(score, scenario), seeds, chunksize=5)))
            if scenario is wanted[0]:
                print(f"| {' | '.join(row)} |\n|{'---|' * len(row)}")
            print(f"| {' | '.join(row.values())} |", flush=True)


if __name__ == "__main__":
    main()
