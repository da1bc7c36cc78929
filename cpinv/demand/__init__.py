"""Demand: its keys, its masses and its sampling."""

from cpinv.moved import former_names

__getattr__ = former_names(__name__)
