"""Does ``plan``, with the curves of one simulated network, foretell the simulation of five others?

Run from the repository: python -m studies.other_networks [OBJECTS] [--seed N]
"""

import argparse
import warnings

from catacc import DataWarning
from catacc.curves import fit_curves
from experiments.networks import compare, networks, simulated_errors


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("objects", type=int, nargs="?", default=250)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    scenarios = networks(catalog={"objects": options.objects}, seed=options.seed)
    errors = [simulated_errors(one) for one in scenarios]
    table = compare(scenarios, errors, fit_curves(errors[0]))
    print("Simulated", table["simulated"].round(3).to_string(), sep="\n")
    for title, misses in {
        "The plan's miss, with the curves of the default network": table["plan"],
        "With no curves": compare(scenarios, errors, None)["plan"],
    }.items():
        print(title, misses.to_string(float_format="{:+.0%}".format), sep="\n")


if __name__ == "__main__":
    main()
