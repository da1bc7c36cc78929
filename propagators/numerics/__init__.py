"""Arithmetic that the kernels of every model share.

Read `distributions.py` first: it holds the demand of all periods as probability masses.
`convolution.py` adds two demands, through `fourier.py` when they are long. Nothing here knows of
inventory.
"""
