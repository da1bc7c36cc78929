"""`cpinv.plan`: from a forecast table to a plan for each item."""

import datetime
import os
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING

from cpinv.catalogue.journal import Journal, digest
from cpinv.catalogue.output import check_format, check_order_list, write_catalogue, write_order_list
from cpinv.catalogue.requests import (
    check_mapped,
    describe_demand,
    make_request,
    settings_of,
    source_name,
)
from cpinv.catalogue.results import Catalogue
from cpinv.catalogue.run import Run
from cpinv.catalogue.suppliers import checked_suppliers, suppliers_of
from cpinv.core import checks
from cpinv.core.errors import InputError, naming
from cpinv.core.options import DEFAULT_GAP, LeftOut, Options
from cpinv.files.finishing import all_outputs
from cpinv.files.forecasts.reader import read_forecast
from cpinv.files.output import check_target
from cpinv.files.request import some
from cpinv.parallel.workers import Workers
from cpinv.report.api import check_report, reported

if TYPE_CHECKING:
    import pandas as pd

File = str | os.PathLike[str]

METHODS = ("exact", "min-max")
TIME_LIMIT, GAP = LeftOut(10), LeftOut(DEFAULT_GAP)


def plan(
    table: "File | pd.DataFrame",
    *,
    items: "File | pd.DataFrame | None" = None,
    orders: "File | pd.DataFrame | Sequence[File | pd.DataFrame] | None" = None,
    stock: "File | pd.DataFrame | None" = None,
    history: "File | pd.DataFrame | None" = None,
    service_level: float | None = None,
    fill_rate: float | None = None,
    order_cost: float | None = None,
    supplier_order_cost: float | None = None,
    holding_cost: float | None = None,
    holding_rate: float | str | None = None,
    shortage_cost: float | None = None,
    unit_cost: float | None = None,
    salvage: float | None = None,
    lead_time: int | str | None = None,
    initial_stock: float | None = None,
    pack_size: float | None = None,
    min_order: float | None = None,
    step: float | None = None,
    shelf_life: int | str | None = None,
    waste_cost: float | None = None,
    unmet_demand: str | None = None,
    issuing: str | None = None,
    cv: float | None = None,
    distribution: str | None = None,
    no_order_on: str | Sequence[str] | None = None,
    start: str | int | datetime.date | None = None,
    periods: int | None = None,
    split: str | None = None,
    fill_gaps: bool = False,
    map: Mapping[str, str] | Sequence[str] | None = None,
    column: str | None = None,
    item_column: str | Sequence[str] | None = None,
    items_across: bool = False,
    date_column: str | None = None,
    interval: float | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    method: str | None = None,
    time_limit: float | None = TIME_LIMIT,
    gap: float = GAP,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: File | None = None,
    order_list: File | None = None,
    report: File | None = None,
    resume: bool = False,
    resume_file: File | None = None,
    progress: Callable[[int, int], object] | None = None,
    on_note: Callable[[str], object] | None = None,
) -> Catalogue:
    """Plan every item of a forecast table.

    Each flag of `cpinv plan` is a keyword of the same name, but `--from` is `start`. A bad item is
    returned with its reason. Ctrl-C returns what is done, with `interrupted` set. A wait for Dask
    workers is reported to the logger `cpinv`.

    Args:
        table: The forecast: a CSV or xlsx file, or a DataFrame, as each of the next four is.
        items: Parameters and stock, with a row for each item.
        orders: Open orders, with a row for each order line. It may be a list of tables.
        stock: Opening stock, with a row for each batch and its expiry date.
        history: Past forecasts and actual sales, to calibrate the spread.
        map: What columns hold, such as `{"Qty": "on_order"}`.
        time_limit: Seconds for each item or supplier, which then keeps its best plan so far. Left
            out, a supplier gets more the more items it has.
        gap: Left out, a supplier may also stop within 0.1%, once it is no longer gaining.
        jobs: The most processes to use. With an `executor`, its number of workers if that is not
            the number of this machine's cores.
        executor: Any `concurrent.futures.Executor` to run on. It is left open.
        resume_file: Where finished items are saved. Left out, beside `out`.
        progress: Called as `progress(done, total)` as items finish.
        on_note: Called with each line on how the tables were read.

    Raises:
        InputError: A table or a keyword is bad, or every item's input is.
    """
    request, began = make_request(locals()), time.perf_counter()
    options = Options(time_limit=time_limit, gap=gap, seed=seed)
    if checks.checked("--method", checks.one_of(*METHODS), method or "exact") == "exact":
        method = None  # which also stands for the default method of an item with a shelf life
    workers = Workers(jobs, scheduler, executor)
    inputs = [table, items, stock, history, *request.orders]
    saved = check_files(out, resume_file, resume, inputs)
    check_report(report, inputs, resume_file=saved)
    if order_list is not None:
        check_order_list(order_list, inputs, out=out, resume_file=saved)
    with naming(source_name(table)):
        forecast, remarks = read_forecast(table, request)
        if history is None:
            check_mapped(request, remarks)
        refuse_if_all_bad([(item.name, item.error) for item in forecast])
        describe_demand([item for item in forecast if item.error is None], request, remarks)
    if history is not None:
        from cpinv.calibration.matching import calibrate

        forecast = calibrate(forecast, request, remarks)
        check_mapped(request, remarks)
    with naming(source_name(table)):
        forecast = checked_suppliers(forecast, method, remarks)
    suppliers = suppliers_of(forecast, time_limit, gap)
    journal = None
    if saved is not None:
        journal = Journal(saved, digest(forecast, options, method, suppliers))
    run = Run(forecast, suppliers, journal)
    if resume:
        remarks.notes.append(run.resume())
    elif journal is not None and journal.matches:
        remarks.notes.append(f"{saved} holds part of this run: --resume would skip those items.")
    if on_note is not None:
        for note in remarks.notes:
            on_note(note)
    run.finish(options, workers, progress or (lambda done, total: None), method)
    in_vain = not run.complete and not any(item.has_plan for item in run.plans)
    if run.stopped_early or in_vain:
        cause = "the run stopped early" if run.stopped_early else "no item has a plan"
        files = (path for path in (out, order_list) if path is not None)
        remarks.warnings += [f"{cause}, so {path} is not written" for path in files]
        out = order_list = None
    if order_list is not None and (failed := [i.name for i in run.plans if not i.has_plan]):
        remarks.warnings.append(f"{order_list} lacks the items that have no plan: {some(failed)}")
    if not run.complete and saved is not None and saved.exists():
        remarks.warnings.append(f"finished items are saved in {saved}: --resume plans the rest")
    catalogue = Catalogue(
        items=run.plans,
        suppliers=run.suppliers,
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
        interrupted=run.interrupted,
        seconds=time.perf_counter() - began,
        settings=settings_of(request, remarks, options, method, time_limit=time_limit, gap=gap),
    )
    return _conclude(catalogue, journal if run.complete else None, out, order_list, report, table)


def check_files(
    out: File | None, resume_file: File | None, resume: bool, inputs: list[object]
) -> Path | None:
    """The resume file, if there is to be one."""
    if out is not None:
        check_format(out)
        check_target(out, inputs)
        resume_file = resume_file or f"{os.fspath(out)}.resume"
    if resume_file is not None:
        if out is not None and os.path.realpath(out) == os.path.realpath(resume_file):
            raise InputError("resume_file is the same file as out: choose another name")
        check_target(resume_file, inputs)
        return Path(resume_file)
    if resume:
        raise InputError("resume needs the file that the run was saved in: give out or resume_file")
    return None


def refuse_if_all_bad(errors: Sequence[tuple[str, str | None]]) -> None:
    """Where every item has an error, the fault lies with the table or the flags."""
    if all(error is not None for _, error in errors):
        name, error = errors[0]
        if all(other == error for _, other in errors):
            raise InputError(error)
        raise InputError(f"no item can be planned; the first is {name}: {error}")


def _conclude(
    catalogue: Catalogue,
    journal: Journal | None,
    out: File | None,
    order_list: File | None,
    report: File | None,
    table: "File | pd.DataFrame",
) -> Catalogue:
    """Write every output, and only then let go of the `journal` of a complete run."""
    errors = [(i.name, i.reason if i.status == "error" else None) for i in catalogue.items]
    if journal is not None and all(error for _, error in errors):
        journal.remove()
    with naming(source_name(table)):
        refuse_if_all_bad(errors)
    with all_outputs() as outputs:
        if journal is not None:
            outputs.kept = f"the plans are saved in {journal.path}: --resume writes them again"
        if out is not None:
            write_catalogue(catalogue, out)
        if order_list is not None:
            write_order_list(catalogue, order_list)
        catalogue = reported(catalogue, report, [table])
        if journal is not None and not catalogue.interrupted:
            outputs.last = journal.remove
    return catalogue
