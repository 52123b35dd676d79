"""The CCSDS navigation data messages."""
