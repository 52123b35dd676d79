"""CelesTrak and Space-Track: the only code that fetches data over the network."""
