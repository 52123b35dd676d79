"""The former name of ``WhitenedSystem``."""

from catacc.estimation.batch.linear_programs import WhitenedSystem

Problem = WhitenedSystem
