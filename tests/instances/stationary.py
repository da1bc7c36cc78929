"""The perishable problem of De Moor et al., at any size."""

from typing import Any

ORDERS, DISCOUNT = 11, 0.99
UNIT, HOLDING, SHORTAGE, WASTE = 3, 1, 5, 7


def de_moor(life: int, lead: int, issuing: str) -> dict[str, Any]:
    """It has 11^(life + lead - 1) states."""
    return {
        "model": "stationary",
        "lead_time": lead,
        "shelf_life": life,
        "issuing": issuing,
        "unmet_demand": "lost",
        "discount": DISCOUNT,
        "max_order": ORDERS - 1,
        "costs": {"unit": UNIT, "holding": HOLDING, "shortage": SHORTAGE, "waste": WASTE},
        "demand": {"distribution": "gamma", "mean": 4, "cv": 0.5},
    }
