"""The classes of Hejduk (2008): orbit regime, energy dissipation rate and tracking mix."""
