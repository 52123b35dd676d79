"""How well each class's growth with age gives back its figures in the table ``accuracy``.

python -m studies.growth WAREHOUSE
"""

import argparse

from catacc.planning import predict
from catacc.warehouse import Warehouse

KEYS = ["series", "theory", "reference", "regime", "edr_group", "horizon_h"]


def main(path):
    warehouse = Warehouse(path)
    accuracy = warehouse.read("accuracy").query("horizon_h > 0")
    table = accuracy[[*KEYS, "objects"]].copy()
    for percentile in (50, 95):
        fitted = predict(warehouse, accuracy[KEYS].assign(percentile=percentile))
        measured_m = accuracy[f"error_p{percentile}_m"]
        table[f"fitted_over_p{percentile}"] = fitted["error_m"] / measured_m
        inside = measured_m.between(fitted["low_m"], fitted["high_m"])
        table[f"p{percentile}_in_band"] = inside.astype("boolean").mask(fitted["low_m"].isna())
    print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("warehouse")
    main(parser.parse_args().warehouse)
