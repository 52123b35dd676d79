"""What the formats of ephemerides share, and the Modified ITC form and CPF."""
