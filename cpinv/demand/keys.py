"""The `[demand]` table: independent demand in each period, in whole units.

Normal and gamma demand with distribution function F has P(d <= k) = F(k + 0.5), so all mass
below 0.5 lands on 0. Demand of exactly half a step rounds up. `cpinv.demand.masses` tabulates it,
and `cpinv.demand.sampling` draws it.
"""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from cpinv.core import checks
from cpinv.core.fields import (
    DISTRIBUTION,
    NON_NEGATIVE,
    AmountByPeriod,
    Json,
    Section,
    given,
    one_of,
    requires,
)
from cpinv.core.notices import InPeriod, KeyName, Notice

DISTRIBUTIONS = ("normal", "poisson", "negative-binomial", "gamma", "empirical")
CONTINUOUS = ("normal", "gamma")
# A normal cv in this range is a percentage: taken as written, half of demand would be clipped at 0.
_PERCENT_FROM, _PERCENT_TO = 10, 100

Distribution = Annotated[
    str,
    one_of(*DISTRIBUTIONS),
    Field(description="poisson takes a mean, empirical a pmf, and the rest a mean with cv or sd"),
]


def _keys_by_distribution() -> Json:
    """What `Demand._check` asks, for the JSON Schema."""

    def is_(name: str) -> Json:
        return {"required": ["distribution"], "properties": {"distribution": {"const": name}}}

    def has(needed: str, *refused: str) -> Json:
        return given(needed, minItems=1) | {"not": {"anyOf": [given(key) for key in refused]}}

    spread = has("mean", "pmf") | {"oneOf": [given("cv"), given("sd")]}
    percent = {"type": "number", "minimum": _PERCENT_FROM, "maximum": _PERCENT_TO}
    spread |= {
        "if": {"properties": {"distribution": {"const": "normal"}}},
        "then": {"properties": {"cv": {"not": percent}}},
    }
    rest = {"if": is_("poisson"), "then": has("mean", "pmf", "cv", "sd"), "else": spread}
    return {"if": is_("empirical"), "then": has("pmf", "mean", "cv", "sd"), "else": rest}


class Demand(Section):
    """Demand by period."""

    model_config = requires(_keys_by_distribution())

    distribution: Distribution = "normal"
    mean: Annotated[tuple[float, ...], NON_NEGATIVE.each()] | None = Field(
        None, description="Mean demand in each period"
    )
    sd: AmountByPeriod | None = Field(None, description="Standard deviation")
    cv: AmountByPeriod | None = Field(None, description="Standard deviation over mean")
    pmf: Annotated[tuple[tuple[float, ...], ...], DISTRIBUTION.each()] | None = Field(
        None, description="Empirical demand: P(0), P(1), ... for each period"
    )

    @property
    def periods(self) -> int:
        return len(self.mean or self.pmf or ())

    @property
    def means(self) -> tuple[float, ...]:
        """The forecast's means, before rounding to whole units."""
        if self.pmf is None:
            return self.mean or ()
        return tuple(math.fsum(k * p for k, p in enumerate(row)) for row in self.pmf)

    @property
    def sds(self) -> tuple[float, ...]:
        """Standard deviations before rounding. A mean of 0 leaves none, unless demand is normal."""
        means = self.means
        if self.pmf is not None:
            return tuple(
                math.sqrt(math.fsum((k - mean) ** 2 * p for k, p in enumerate(row)))
                for mean, row in zip(means, self.pmf, strict=True)
            )
        if self.cv is not None:
            cvs = checks.spread(self.cv, len(means))
            return tuple([cv * mean for cv, mean in zip(cvs, means, strict=True)])
        if self.sd is None:
            return tuple([math.sqrt(mean) for mean in means])
        sds = checks.spread(self.sd, len(means))
        if self.distribution == "normal":  # clipped at 0, it has demand even then
            return sds
        return tuple([sd if mean else 0.0 for sd, mean in zip(sds, means, strict=True)])

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed = "pmf" if self.distribution == "empirical" else "mean"
        spreads = () if self.distribution in ("empirical", "poisson") else ("sd", "cv")
        for key in ("mean", "pmf", "sd", "cv"):
            if getattr(self, key) is not None and key not in (needed, *spreads):
                fix = 'set distribution = "empirical"' if key == "pmf" else "remove it"
                fault = f"cannot be used with {self.distribution} demand: {fix}"
                raise checks.refusal(f"demand.{key}", fault)
        if not getattr(self, needed):
            fault = "is missing or empty: give an entry for each period"
            raise checks.refusal(f"demand.{needed}", fault)
        if spreads and (self.sd is None) == (self.cv is None):
            form = f"{self.distribution} demand needs {{cv}} or {{sd}}: give just one of them"
            raise ValueError(Notice(form, cv=KeyName("demand.cv"), sd=KeyName("demand.sd")))
        checks.same_length({"demand.sd": self.sd, "demand.cv": self.cv}, self.periods)
        if self.distribution == "negative-binomial":
            self._check_overdispersed()
        if (
            self.distribution == "normal"
            and isinstance(self.cv, float)
            and _PERCENT_FROM <= self.cv <= _PERCENT_TO
        ):
            raise checks.refusal(
                "demand.cv",
                f"is {self.cv:g}: write {self.cv / 100:.10g} for {self.cv:g}%, "
                "or give the standard deviation as sd",
            )
        return self

    def _check_overdispersed(self) -> None:
        for period, (mean, sd) in enumerate(zip(self.means, self.sds, strict=True), 1):
            if mean > 0 and 0 < sd * sd <= mean:
                key = "sd" if self.cv is None else "cv"
                least = math.sqrt(mean) / (1 if self.cv is None else mean)
                form = "({period}) " * (self.periods > 1) + (
                    f"gives a variance of {sd * sd:.6g}, not above the mean of {mean:g} as a "
                    f"negative binomial needs: raise it above {least:.6g}, "
                    'or use distribution = "poisson"'
                )
                raise checks.refusal(f"demand.{key}", Notice(form, period=InPeriod(period)))
