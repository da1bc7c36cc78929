"""Keeps the paths and names of earlier releases working. `moved.txt` lists where each is now."""

from propagators.moved import MovedModules

MOVED = MovedModules(__file__)
