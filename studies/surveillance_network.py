"""The tracks that the scenario surveillance-network expects, against those that real CDMs state.

Run from the repository: python -m studies.surveillance_network DATA
DATA is the folder of public data that the tests read. The objects of the messages join a whole
public catalog, with which they compete for the sensors. It takes under a minute of CPU time.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from catacc.classes.groups import object_types
from catacc.formats import read_vectors
from catacc.planning._tracking import expected_tracking
from catacc.planning.warehouse_catalog import objects_of
from catacc.settings import Settings
from catacc.simulation import load_scenario
from catacc.simulation.scenario import with_objects

COPIES = 8
"""Tasking draws a rate for each object, so each state is entered several times for their mean."""


def compared(data):
    """For each state in the messages, the tracks a day stated and expected, and its passes."""
    files = sorted((data / "messages" / "cdm-nasa").glob("*.cdm"))
    stated = pd.concat([read_vectors(path).records for path in files], ignore_index=True)
    stated["object_type"] = object_types(stated["object_name"])
    copies = stated.loc[stated.index.repeat(COPIES)]
    copies["object_id"] = [f"state {row}" for row in copies.index]
    others = read_vectors(data / "element-sets" / "full-catalog-2025-09-01.tle.gz").records
    others["object_type"] = object_types(others["object_name"])
    given = objects_of(pd.concat([others, copies], ignore_index=True), None, Settings())
    scenario = with_objects(load_scenario("surveillance-network"), given)
    (tracking,) = expected_tracking([scenario], Settings())
    rates = {"expected": tracking.tracks_day.sum(axis=1), "passes": tracking.passes_day.sum(axis=1)}
    means = pd.DataFrame(rates).groupby(tracking.objects["object_id"]).mean()
    own = means.loc[[f"state {row}" for row in stated.index]].set_axis(stated.index)
    span_d = (stated["fit_end"] - stated["fit_start"]) / pd.Timedelta(days=1)
    return stated.assign(stated=stated["tracks"] / span_d).join(own)


def agreement(rows):
    ratio = rows["expected"] / rows["stated"]
    return {
        "states": len(rows),
        "objects": rows["object_id"].nunique(),
        **rows[["stated", "expected", "passes"]].median(),
        **{f"ratio_p{share}": np.percentile(ratio, share) for share in (10, 50, 90)},
        "within_factor_2": ratio.between(0.5, 2).mean(),
        "rank_correlation": rows["expected"].corr(rows["stated"], method="spearman"),
        "more_than_passes": (rows["stated"] > rows["passes"]).mean(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    rows = compared(parser.parse_args().data)
    groups = {"all": rows, **dict(list(rows.groupby("object_type")))}
    table = pd.DataFrame({name: agreement(own) for name, own in groups.items()})
    print("Tracks and passes a day, as medians, and the ratio of expected to stated")
    print(table.round(2).to_string())


if __name__ == "__main__":
    main()
