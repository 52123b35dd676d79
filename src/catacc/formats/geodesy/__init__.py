"""The formats of space geodesy: CRD, SINEX and SP3."""
