"""Tables of lengths, weights and counts, as ``spectra`` and ``weight_length`` both read them.

``rows`` checks and sifts the measurements, ``columns`` finds them and their units, and ``grouping`` fits each group.
"""
