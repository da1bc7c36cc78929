"""Random instances: everyday ones, and ones whose items differ wildly."""

import copy

import numpy as np

import cpinv


def everyday(seed, items, scenarios):
    """Items of like size and cost, as in the paper. With `scenarios` of None, the static model."""
    rng = np.random.default_rng(seed)
    data = {"model": "interval-delivery", "service_level": 0.8, "items": []}
    if scenarios:
        data["scenario_probabilities"] = rng.dirichlet(np.full(scenarios, 5.0)).tolist()
    for _ in range(items):
        usual = rng.uniform(2, 6)
        trend = np.linspace(0.8, 1.2, scenarios or 1) + rng.uniform(-0.1, 0.1, scenarios or 1)
        item = {
            "mean": (usual * trend).tolist(),
            "cv": rng.uniform(0.2, 0.45),
            "deliveries": int(rng.integers(5, 21)),
            "guaranteed_share": rng.uniform(0.3, 0.9),
            "size": rng.uniform(0.5, 1.5),
            "costs": {
                "holding": rng.uniform(0.1, 1.5),
                "shortage": rng.uniform(50, 150),
                "capacity": rng.uniform(0.5, 1.5),
            },
        }
        if scenarios:
            item["initial_stock"] = usual * rng.uniform(0.4, 0.8)
            item["costs"]["top_up"] = rng.uniform(1, 3)
        data["items"].append(item)
    return data


def wild(seed):
    """Amounts and costs over up to twelve orders of magnitude, many of them 0."""
    rng = np.random.default_rng(seed)
    scenarios, decades = rng.choice([1, 2, 3, 8, 20]), rng.choice([0.3, 2, 6])
    zeros = rng.choice([0, 0.15, 0.5])

    def amount(decades, size=None):
        return 10 ** rng.uniform(-decades, decades, size) * (rng.random(size) >= zeros)

    chances = amount(min(decades, 3), scenarios) + np.eye(scenarios)[0]
    money, items = 10 ** rng.uniform(-3, 3), []
    for _ in range(rng.choice([1, 2, 3, 10, 40])):
        usual = 10 ** rng.uniform(-decades, decades)
        costs = (money * amount(decades, 4) * [1, 30, 1, 1]).tolist()
        items.append(
            {
                "mean": (usual * amount(rng.choice([0, 0.2, 2]), scenarios)).tolist(),
                rng.choice(["cv", "cv", "cv", "sd"]).item(): 0.3 * amount(min(decades, 2)),
                "deliveries": int(rng.choice([1, 2, 5, 20, 1000])),
                "guaranteed_share": rng.choice([0, 1, rng.random()]),
                "initial_stock": usual * amount(1) * rng.choice([0, 0.1, 1]),
                "size": amount(min(decades, 3)),
                "costs": dict(
                    zip(("holding", "shortage", "capacity", "top_up"), costs, strict=True)
                ),
            }
        )
    return {
        "model": "interval-delivery",
        "service_level": rng.choice([0.01, 0.2, 0.5, 0.8, 0.95, 0.99, 0.9999]),
        "scenario_probabilities": (chances / chances.sum()).tolist(),
        "items": items,
    }


def wild_in_space(seed):
    """A wild instance with no limit on its space, with just enough, or with 1% more."""
    data = wild(seed)
    if seed % 3:
        least = cpinv.solve({**data, "capacity": 0}).space_needed or 0
        data["capacity"] = least * (1 if seed % 3 == 1 else 1.01)
    return data


def with_tiers(data, seed):
    """Prices that rise at about the amounts that the best plan has without tiers."""
    rng, data = np.random.default_rng(seed), copy.deepcopy(data)
    for item, figures in zip(data["items"], cpinv.solve(data).items, strict=True):
        amounts = {"capacity": figures.capacity, "top_up": figures.capacity - figures.initial_stock}
        for key, amount in amounts.items():
            if key in item["costs"] and amount > 1e-50 and (count := rng.integers(4)):
                rises = rng.exponential(item["costs"][key] or 1.0, count)
                first = item["costs"][key] * (rng.random() < 0.8)
                item["costs"][key] = (first + np.cumsum([0, *rises])).tolist()
                item["costs"][f"{key}_breaks"] = sorted(amount * rng.uniform(0.3, 1.2, count))
    return data


def with_limits(data, seed, slack=0.3):
    """A max_stock for some items and two further limits, `slack` of the way up from their least."""
    rng, data = np.random.default_rng(seed), copy.deepcopy(data)
    result = cpinv.solve(data)
    rooms = np.array([item.capacity for item in result.items])
    for item, room in zip(data["items"], rooms, strict=True):
        if rng.random() < 0.5:
            item["max_stock"] = max(room * rng.uniform(0.9, 1.1), item.get("initial_stock", 0))
    while not cpinv.solve(data).has_plan:
        for item in data["items"]:
            if "max_stock" in item:
                item["max_stock"] *= 1.05
    data["limits"] = []
    for name in ("budget", "weight"):
        per_unit = rng.uniform(0.5, 3, len(rooms)) * (rng.random(len(rooms)) < 0.8)
        data["limits"].append({"name": name, "per_unit": per_unit.tolist(), "at_most": 0})
        least = cpinv.solve(data).limit_needed or 0
        data["limits"][-1]["at_most"] = least + slack * max(per_unit @ rooms - least, 0.01 * least)
    return data


def static(service_level=0.8, **keys):
    """A static instance of one item, with `keys` in place of the usual ones."""
    item = {"name": "resin", "mean": 4, "sd": 1.5, "deliveries": 10, "guaranteed_share": 0.6}
    item = {**item, "costs": {"holding": 1, "shortage": 100, "capacity": 1}, **keys}
    item = {key: value for key, value in item.items() if value is not None}
    return {"model": "interval-delivery", "service_level": service_level, "items": [item]}
