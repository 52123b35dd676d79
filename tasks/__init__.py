"""The steps of the flows. Each reads tables, calls the library, and writes.

They pass paths and not rows, can be run again after a failure, and are private to the flows.
"""
