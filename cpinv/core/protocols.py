"""What each module of a model must offer, and the rows that name those modules."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, NewType, Protocol, TypeVar, cast

from cpinv.core.clock import Clock
from cpinv.core.fields import Instance
from cpinv.core.options import Options
from cpinv.core.results import Advice, Evaluation, Result, Simulation, Status

Keys = TypeVar("Keys", bound=Instance)
Plan = TypeVar("Plan")
Keys_contra = TypeVar("Keys_contra", bound=Instance, contravariant=True)
Plan_contra = TypeVar("Plan_contra", contravariant=True)
Plan_co = TypeVar("Plan_co", covariant=True)
CheckedPlan = NewType("CheckedPlan", object)  # whatever a model's `read_plan` returns
Amounts = tuple[float, ...]


class Solver(Protocol[Keys_contra]):
    def solve(self, instance: Keys_contra, options: Options, clock: Clock) -> Result: ...


class Results(Protocol[Keys_contra]):
    def no_plan(self, instance: Keys_contra, status: Status, reason: str) -> Result: ...


class Reader(Protocol[Keys_contra, Plan_co]):
    def read_plan(self, instance: Keys_contra, raw: object) -> Plan_co: ...


class Evaluator(Protocol[Keys_contra, Plan_contra]):
    def evaluate(self, keys: Keys_contra, plan: Plan_contra, /, options: Options) -> Evaluation: ...


class Simulator(Protocol[Keys_contra, Plan_contra]):
    def simulate(
        self, instance: Keys_contra, plan: Plan_contra, runs: int, seed: int
    ) -> Simulation: ...


class Adviser(Protocol[Keys_contra, Plan_contra]):
    def advise(
        self,
        keys: Keys_contra,
        plan: Plan_contra,
        /,
        stock: Amounts,
        in_transit: Amounts,
        period: int,
    ) -> Advice: ...


@dataclass(eq=False, repr=False)
class Method(Generic[Keys]):
    solver: Callable[[], Solver[Keys]]
    honours: str = ""  # dotted keys, beyond those that all of the model's methods honour
    takes: tuple[str, ...] = ()  # options, beyond those that every method takes
    rows: bool = True  # whether rows of numbers hold all of its plan
    added: bool = False  # by `add_method`, so that no other process knows it


@dataclass(eq=False, repr=False, kw_only=True)
class Model(Generic[Keys, Plan]):
    """Each module is behind a function, so that it is imported only when it is used."""

    instance_type: Callable[[], type[Keys]]
    results: Callable[[], Results[Keys]]
    reader: Callable[[], Reader[Keys, Plan]]
    evaluator: Callable[[], Evaluator[Keys, Plan]]
    simulator: Callable[[], Simulator[Keys, Plan]]
    adviser: Callable[[], Adviser[Keys, Plan]]
    honours: str  # the dotted keys that all of its methods honour
    methods: Mapping[str, Method[Keys]]  # the first is the default
    rows: bool = True  # False where rows hold the plan of no method

    def gives_rows(self, method: object) -> bool:
        return self.rows and all(row.rows for name, row in self.methods.items() if name == method)

    def keys_of(self, *methods: str) -> frozenset[str]:
        """The keys that any of these methods honours."""
        own = (self.methods[name].honours for name in methods)
        return frozenset(" ".join(("model name published", self.honours, *own)).split())

    def for_any_instance(self) -> "Model[Instance, CheckedPlan]":
        """Sound because a model is looked up by the name in the instance that it is then given."""
        return cast("Model[Instance, CheckedPlan]", self)
