"""Tables as CSV, JSON, Parquet or workbooks: a user's own, and those that catacc writes."""
