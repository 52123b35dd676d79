"""Operators' ephemerides: what their formats share, and those that are not CCSDS messages."""
