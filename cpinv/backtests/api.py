"""`cpinv.backtest`: what plans from past forecasts promised, and what they would have achieved."""

import inspect
import json
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cpinv.backtests.keywords import refusal, taken
from cpinv.backtests.results import COLUMNS, Backtest
from cpinv.backtests.run import Run, trials_digest
from cpinv.backtests.schedule import schedule
from cpinv.backtests.scores import scores
from cpinv.catalogue.api import File, check_files, plan, refuse_if_all_bad
from cpinv.catalogue.journal import Journal
from cpinv.catalogue.requests import check_mapped, describe_demand, make_request
from cpinv.core import checks
from cpinv.core.errors import choices, naming
from cpinv.core.options import Options
from cpinv.files.finishing import all_outputs
from cpinv.files.history.reader import read_history
from cpinv.files.output import whole_file
from cpinv.files.request import Remarks
from cpinv.files.tables.writer import WRITERS
from cpinv.parallel.workers import Workers
from cpinv.report.api import check_report, reported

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
    given, began = _with_defaults(keywords), time.perf_counter()
    windows = None if windows is None else checks.checked("--windows", checks.whole(1), windows)
    request = make_request({**given, "history": history})
    options = Options(time_limit=given["time_limit"], gap=given["gap"], seed=given["seed"])
    workers = Workers(given["jobs"], given["scheduler"], given["executor"])
    out, report, inputs = given["out"], given["report"], [history, given["items"]]
    saved = check_files(out, given["resume_file"], given["resume"], inputs)
    check_report(report, inputs, resume_file=saved)
    remarks = Remarks()
    past = read_history(history, request, remarks, alone=True)
    with naming(source := past.source):
        found = schedule(past, request, windows, remarks)
        if not found.trials:
            refuse_if_all_bad([(n, [*own.values()][-1]) for n, own in found.faults.items()])
        if any("supplier_order_cost" in trial.given.parameters for trial in found.trials):
            raise refusal("supplier_order_cost", "the column supplier_order_cost")
        check_mapped(request, remarks)
        describe_demand(list(found.latest.values()), request, remarks)
    del past
    journal = None if saved is None else Journal(saved, trials_digest(found.trials, options))
    run = Run(found.trials, journal)
    if given["resume"]:
        remarks.notes.append(run.resume())
    elif journal is not None and journal.matches:
        remarks.notes.append(f"{saved} holds part of this run: --resume would skip those windows.")
    for note in remarks.notes if given["on_note"] else ():
        given["on_note"](note)
    run.finish(options, workers, given["progress"] or (lambda done, total: None))
    policies, items = scores(found, run.records, options.seed, remarks.warnings)
    if run.complete and not policies:
        if journal is not None:
            journal.remove()
        with naming(source):
            refuse_if_all_bad([(item.name, item.reason) for item in items])
    if out is not None and (run.stopped_early or not policies):
        cause = "the run stopped early" if run.stopped_early else "no window was scored"
        remarks.warnings.append(f"{cause}, so {out} is not written")
        out = None
    if not run.complete and saved is not None and saved.exists():
        remarks.warnings.append(f"finished windows are saved in {saved}: --resume plans the rest")
    result = Backtest(
        policies=policies,
        cutoffs=tuple(found.cutoffs),
        items=items,
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
        interrupted=run.interrupted,
        seconds=time.perf_counter() - began,
    )
    return _conclude(result, journal if run.complete else None, out, report, history)


def _with_defaults(keywords: dict[str, Any]) -> dict[str, Any]:
    """Every keyword of `plan`. One that a backtest does not follow is refused."""
    known = inspect.signature(plan).parameters.values()
    defaults = {key.name: key.default for key in known if key.kind is key.KEYWORD_ONLY}
    for key, value in keywords.items():
        if key not in defaults:
            fix = choices(key, ["windows", *filter(taken, defaults)])
            raise TypeError(f"backtest() got an unexpected keyword argument {key!r}: {fix}")
        left_out = value is defaults[key] or (isinstance(value, tuple | list | dict) and not value)
        if not taken(key) and not left_out:
            raise refusal(key)
    return defaults | {key: value for key, value in keywords.items() if taken(key)}


def _conclude(
    result: Backtest, journal: Journal | None, out: File | None, report: File | None, table: object
) -> Backtest:
    """Write every output, and only then let go of the `journal` of a complete run."""
    with all_outputs() as outputs:
        if journal is not None:
            outputs.kept = f"the windows are saved in {journal.path}: --resume writes them again"
        if out is not None:
            with whole_file(out) as file:
                if (suffix := Path(out).suffix.lower()) == ".json":
                    file.write(json.dumps(result.to_dict(), allow_nan=False).encode() + b"\n")
                else:
                    WRITERS[suffix](file, COLUMNS, result.rows())
        result = reported(result, report, [table])
        if journal is not None and not result.interrupted:
            outputs.last = journal.remove
    return result
