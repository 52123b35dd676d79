"""How accuracy falls as tracks are withheld."""
