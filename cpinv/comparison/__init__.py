"""Every method on each instance, side by side."""

from cpinv.moved import former_names

__getattr__ = former_names(__name__)
