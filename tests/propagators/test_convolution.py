import numpy as np
import pytest

from propagators.cycle.evaluation import convolved


@pytest.mark.parametrize(
    ("short", "long"),
    [(1, 1), (1, 9), (3, 3), (4, 4), (5, 7), (8, 50), (31, 400), (900, 1100), (3000, 5000)]
    + [(250, 263 + over) for over in (0, 1, 2, 60, 128, 129)]  # about a power of 2
    + [(128, 512), (129, 512), (128, 513), (2048, 2500)],
)
def test_direct_and_fft_convolution_agree_with_numpy(short, long):
    rng = np.random.default_rng(short)
    first, second = (0.1 + rng.random(size) for size in (short, long))
    first, second = first / first.sum(), second / second.sum()
    for pair in ((first, second), (second, first)):
        skipped, total = convolved(*pair)
        assert skipped == 0
        np.testing.assert_allclose(total, np.convolve(first, second), rtol=0, atol=1e-15)


def test_negligible_ends_are_folded_inwards_and_no_mass_is_lost():
    skipped, total = convolved(np.array([1e-9, 1 - 2e-9, 1e-9]), np.array([1e-9, 1 - 1e-9]))
    assert (skipped, len(total)) == (1, 3)
    assert total.sum() == pytest.approx(1, abs=1e-15)
