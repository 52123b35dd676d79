"""Does ``plan``, with the curves of one simulated network, foretell the simulation of three others?

Run from the repository: python -m studies.three_networks [OBJECTS] [--seed N]
"""

import argparse
import warnings

from catacc import DataWarning
from catacc.curves import fit_curves
from experiments.networks import compare, networks, simulated_errors


def show(table):
    shares = [name for name in table if name[0] != "simulated"]
    text = table.to_string(
        formatters=dict.fromkeys(shares, "{:+.1%}".format), float_format="{:,.0f}".format
    )
    print(text)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("objects", type=int, nargs="?", default=460)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    scenarios = networks(catalog={"objects": options.objects}, seed=options.seed)
    errors = [simulated_errors(one) for one in scenarios]
    show(compare(scenarios, errors, fit_curves(errors[0])))


if __name__ == "__main__":
    main()
