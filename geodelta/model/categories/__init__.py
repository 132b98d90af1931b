"""Fits of surveys whose catches are split by age, length class or species.

``solving`` fits the categories. ``errors`` and ``composition`` give their proportions, ``findings`` and ``summary`` say
in one place what each has to say, and ``fit`` is the front.
"""
