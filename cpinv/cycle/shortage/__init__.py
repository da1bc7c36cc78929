"""Shortage costs and min-max policies, which share one backward recursion over the position."""
