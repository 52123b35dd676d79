"""Two-line element sets, and mean elements of any format as vectors."""
