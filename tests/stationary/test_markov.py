import numpy as np
import pytest
from scipy import sparse

from cpinv.stationary.long_run import markov
from propagators.stationary.chain import Graph


def random_chain(seed):
    """So few moves that many chains are periodic, absorbing or have several closed classes."""
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 14)
    moves = np.zeros((size, size))
    for state, row in enumerate(moves):
        count = 4 if state == 0 else rng.choice([1, 1, 1, 2])
        np.add.at(row, rng.integers(size, size=count), rng.uniform(0.1, 1, count))
    moves /= moves.sum(axis=1, keepdims=True)
    rows, states = sparse.csr_array(moves), rng.integers(5, size=(size, 2)).astype(np.int32)
    links = rows.indptr.astype(np.int64), rows.indices.astype(np.int32), rows.data
    return moves, Graph(states, np.zeros(size, np.int64), *links)


@pytest.mark.parametrize("factorised", [False, True])
@pytest.mark.parametrize("discount", [0.5, 0.999])
def test_shares_of_time_are_those_of_dense_algebra(discount, factorised, monkeypatch):
    if factorised:
        monkeypatch.setattr(markov, "PATIENCE", 1)
    for seed in range(60 if factorised else 300):
        moves, graph = random_chain(seed)
        stay = np.eye(len(moves))
        limit = (stay + moves) / 2
        for _ in range(40):
            limit = limit @ limit
            limit /= limit.sum(axis=1, keepdims=True)
        discounted = (1 - discount) * np.linalg.inv(stay - discount * moves)[0]
        shares = markov.shares(graph, discount)
        assert shares.long_run == pytest.approx(limit[0], abs=1e-6 if factorised else 1e-10)
        assert shares.discounted == pytest.approx(discounted, abs=1e-10)
