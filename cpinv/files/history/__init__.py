"""Past forecasts beside the sales that followed."""
