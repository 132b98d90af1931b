"""Fits of surveys whose catches are split by age, length class or species.

``solving`` fits the categories, and ``measuring`` sums each over a domain: on workers, as in ``remote``, if they are
large. ``findings`` and ``summary`` say in one place what each has to say, and ``audit``
sets their indices side by side. ``errors`` and ``composition`` give their proportions, and ``fit`` is the front.
"""
