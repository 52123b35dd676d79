"""Files of space weather and Earth orientation."""
