"""Arithmetic that the kernels of every model share. Nothing here knows of inventory.

Read `distributions.py` first.

    distributions.py   the demand of all periods, as probability masses
    convolution.py     the distribution of a sum of two demands
    fourier.py         the fast Fourier transform that long convolutions use
    loops.py           copies, sums and dot products that allocate nothing
    arrays.py          names for the array types
"""
