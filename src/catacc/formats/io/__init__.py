"""Finding, unpacking and decoding input, and parsing its fields."""
