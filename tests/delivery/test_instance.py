import pickle

import numpy as np
import pytest

import cpinv
from tests.instances.delivery import static


def two_stage(probabilities=(0.4, 0.6), **keys):
    return {**static(**keys), "scenario_probabilities": probabilities}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (two_stage([0.4, 0.5]), "scenario_probabilities sums to 0.9: make them sum to 1"),
        (two_stage([]), "scenario_probabilities sums to 0"),
        (two_stage([-0.4, 1.4]), "scenario_probabilities (scenario 1) is -0.4"),
        (two_stage([40, 60]), "such as 0.4 for 40%"),
        (two_stage(mean=[1, 2, 3]), "items['resin'].mean has 3 entries for 2 scenarios"),
        (two_stage(sd=[1]), "items['resin'].sd has 1 entry for 2 scenarios"),
        (two_stage(mean=[1, -2]), "items['resin'].mean (scenario 2) is -2"),
        (static(guaranteed_share=1.2), "items['resin'].guaranteed_share is 1.2: write a fraction"),
        (static(guaranteed_share=-0.1, name=None), "items[1].guaranteed_share is -0.1"),
        (static(mean=float("nan")), "items['resin'].mean is nan"),
        (static(mean=[1, 2]), "items['resin'].mean has 2 entries, but there are no scenario_prob"),
        (static(mean=None), "items['resin'].mean is missing"),
        (static(cv=0.3), "items['resin']: consumption needs cv or sd"),
        (static(sd=None), "items['resin']: consumption needs cv or sd"),
        (static(deliveries=0), "items['resin'].deliveries is 0: write 1 or more"),
        (static(deliveries=2.5), "items['resin'].deliveries is 2.5: write a whole number"),
        (static(delivery=2), "items['resin'].delivery is not a known key: did you mean deliveries"),
        (static(costs={"top_up": 0}), "items['resin'].costs.top_up cannot be used in the static"),
        (static(initial_stock=1), "items['resin'].initial_stock cannot be used in the static"),
        (static(costs={"order": 5}), "items['resin'].costs.order cannot be used"),
        (static(95), "service_level is 95: write 0.95"),
        ({**static(), "capacity": -1}, "capacity is -1"),
        ({**static(), "fill_rate": 0.9}, "fill_rate cannot be used"),
        ({**static(), "costs": {"holding": 1}}, "costs cannot be used: give each item its own"),
        ({**static(), "items": []}, "add an [[items]] table"),
        ({**static(), "items": static()["items"][0]}, "write an [[items]] table"),
        ({**static(), "items": static()["items"] * 2}, "items['resin'].name is used 2 times"),
        (two_stage([1 / 2001] * 2001), "the limit is 2,000"),
        ({**two_stage([1 / 2000] * 2000), "items": static()["items"] * 501}, "limit of 1,000,000"),
    ],
)
def test_bad_input_names_the_item_and_the_key(data, message):
    with pytest.raises(cpinv.InputError) as refusal:
        cpinv.load(data)
    assert message in str(refusal.value)


@pytest.mark.parametrize("name", ["interval-delivery", "interval-delivery-static"])
def test_an_instance_survives_pickling_and_its_own_dict(name):
    instance = cpinv.load(name)
    assert pickle.loads(pickle.dumps(instance)) == instance == cpinv.load(instance.to_dict())


def test_arrays_serve_as_lists():
    arrays = two_stage(np.array([0.4, 0.6]), mean=np.array([3, 4]), deliveries=np.int64(10))
    assert cpinv.load(arrays) == cpinv.load(two_stage(mean=[3, 4]))


def test_the_static_model_is_one_scenario_with_no_initial_stock():
    assert cpinv.solve(static()) == cpinv.solve(two_stage([1]))
