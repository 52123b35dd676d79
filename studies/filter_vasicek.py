"""Does the long-term term find a coefficient that was started low? All is simulated.

Run from the repository: python -m studies.filter_vasicek [SEEDS]
"""

import argparse

import pandas as pd

from experiments.filter_vasicek import (
    Case,
    compare,
    summary,
)

CASES = {
    "750 km, 20 %, 90 min": Case("drag", 1.5, 0.2, 30),
    "750 km, 4 %, 1 d": Case("drag", 24, 0.04, 30),
    "GEO, 2 %, 7 d": Case("radiation", 168, 0.02, 120),
    "GEO, 2 %, 12 h": Case("radiation", 12, 0.02, 120),
}
"""The half-lives are the paper's. Of the sigmas it gives only the first."""


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="?", default=32)
    count = parser.parse_args().seeds
    table = pd.DataFrame({name: summary(compare(case, count)) for name, case in CASES.items()})
    print(f"Simulated; medians over {count} seeds", table.T.round(2).to_string(), sep="\n")
