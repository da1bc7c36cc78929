"""One file for each kind of chart.

Read `canvas.py` first, on which all of them draw.
"""
