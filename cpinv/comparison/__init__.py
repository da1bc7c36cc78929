"""Every method on each instance, side by side."""
