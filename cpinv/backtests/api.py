"""`cpinv.backtest`: what plans from past forecasts promised, and what they would have achieved."""

import inspect
from typing import TYPE_CHECKING, Any

from cpinv.backtests.keywords import refusal, taken
from cpinv.backtests.results import COLUMNS, Backtest
from cpinv.backtests.schedule import Schedule, schedule
from cpinv.backtests.scores import scores
from cpinv.backtests.trials import trials_digest
from cpinv.catalogue.api import plan, refuse_if_all_bad
from cpinv.catalogue.journal import opened
from cpinv.catalogue.keywords import unexpected
from cpinv.catalogue.records import Record
from cpinv.catalogue.requests import check_mapped, describe_demand, make_request
from cpinv.catalogue.results import File
from cpinv.catalogue.run import Run
from cpinv.catalogue.writing import check_files, conclude
from cpinv.core import checks
from cpinv.core.clock import Clock
from cpinv.core.errors import naming
from cpinv.core.options import Options
from cpinv.files.history.reader import read_history
from cpinv.files.output import write_rows
from cpinv.files.request import Remarks, Request
from cpinv.parallel.workers import Workers

if TYPE_CHECKING:
    import pandas as pd


def backtest(
    history: "File | pd.DataFrame", *, windows: int | None = None, **keywords: Any
) -> Backtest:
    """Plan at each cut-off of a history, and replay each plan against the sales that followed.

    Calibration sees only the rows dated up to each cut-off. Ctrl-C returns what is done, with
    `interrupted` set.

    Args:
        history: Past forecasts with their cut-offs and the actual sales: a file or a DataFrame.
        windows: Score only this many of the last cut-offs. Left out, all with sales before them.
        **keywords: Those of `plan`. `start` scores only the windows from that date on, `periods`
            plans that many of each, and `initial_stock` opens every one. A keyword that means
            nothing in the past, such as `orders`, is refused with the reason.
    """
    given, clock = _with_defaults(keywords), Clock()
    windows = None if windows is None else checks.checked("--windows", checks.whole(1), windows)
    request = make_request({**given, "history": history})
    options = Options(time_limit=given["time_limit"], gap=given["gap"], seed=given["seed"])
    workers = Workers(given["jobs"], given["scheduler"], given["executor"])
    out, report, inputs = given["out"], given["report"], [history, given["items"]]
    saved = check_files(out, given["resume_file"], given["resume"], inputs, report)
    remarks = Remarks()
    records: dict[str, Record] = {}
    with opened(saved) as journal:
        found, source = _read(history, request, windows, remarks)
        if journal is not None:
            journal.digest = trials_digest(found.trials, options)
        resume, progress, on_note = given["resume"], given["progress"], given["on_note"]
        ending = Run("windows", options, workers, journal, resume, progress, on_note).finish(
            found.trials,
            lambda trial, record: records.update({trial.name: record}),
            remarks.notes,
            len(found.trials),
        )
        complete = all(record["status"] != "unknown" for record in records.values())
        policies, items = scores(found, records, options.seed, remarks.warnings)
        if complete and not policies:
            with naming(source):
                refuse_if_all_bad([(item.name, item.reason) for item in items], journal)
        if out is not None and (ending.stopped_early or not policies):
            cause = "the run stopped early" if ending.stopped_early else "no window was scored"
            remarks.warnings.append(f"{cause}, so {out} is not written")
            out = None
        result = Backtest(
            policies=policies,
            cutoffs=tuple(found.cutoffs),
            items=items,
            notes=tuple(remarks.notes),
            warnings=tuple(remarks.warnings),
            interrupted=ending.interrupted,
            seconds=clock.seconds,
        )

        def write(finished: Backtest) -> None:
            if out is not None:
                write_rows(out, finished, COLUMNS, finished.rows())

        return conclude(result, write, report, history, journal, complete, "windows")


def _read(
    history: object, request: Request, windows: int | None, remarks: Remarks
) -> tuple[Schedule, str]:
    """The trials of a history, and the history's name for messages."""
    past = read_history(history, request, remarks, alone=True)
    with naming(past.source):
        found = schedule(past, request, windows, remarks)
        if not found.trials:
            refuse_if_all_bad([(n, [*own.values()][-1]) for n, own in found.faults.items()])
        if any("supplier_order_cost" in trial.given.parameters for trial in found.trials):
            raise refusal("supplier_order_cost", "the column supplier_order_cost")
        check_mapped(request, remarks)
        describe_demand(list(found.latest.values()), request, remarks)
    return found, past.source


def _with_defaults(keywords: dict[str, Any]) -> dict[str, Any]:
    """Every keyword of `plan`. One that a backtest does not follow is refused."""
    known = inspect.signature(plan).parameters.values()
    defaults = {key.name: key.default for key in known if key.kind is key.KEYWORD_ONLY}
    for key, value in keywords.items():
        if key not in defaults:
            raise unexpected("backtest", key, ["windows", *filter(taken, defaults)])
        left_out = value is defaults[key] or (isinstance(value, tuple | list | dict) and not value)
        if not taken(key) and not left_out:
            raise refusal(key)
    return defaults | {key: value for key, value in keywords.items() if taken(key)}
