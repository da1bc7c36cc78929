"""What every model shares: errors, checked fields, options, the clock, rules and results."""
