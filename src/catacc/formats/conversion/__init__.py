"""From the frames and units that a file gave to checked records in GCRF and SI."""
