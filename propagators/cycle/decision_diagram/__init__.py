"""The decision diagram, which bounds plans more tightly by tracking the stock that they carry.

Read `diagram.py` first, then `forward_pass.py`.
"""
