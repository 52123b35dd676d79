"""The files of Ansys STK."""
