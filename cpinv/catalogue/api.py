"""The three steps from a forecast table to its plans on file, and `plan`, which takes all three."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

from cpinv.catalogue.items import CatalogueItem, CatalogueItems, Given, Origin, checked_items
from cpinv.catalogue.journal import Journal, digest, opened
from cpinv.catalogue.keywords import Reading, spelled_out
from cpinv.catalogue.plans import SupplierPlan
from cpinv.catalogue.requests import (
    check_mapped,
    describe_demand,
    input_tables,
    make_request,
    settings_of,
    source_name,
)
from cpinv.catalogue.results import Catalogue, File
from cpinv.catalogue.run import Run, Task
from cpinv.catalogue.solving import LoneItem, Planned, failed_plan
from cpinv.catalogue.suppliers import checked_suppliers, shares_cost, suppliers_of
from cpinv.catalogue.writing import check_files, conclude
from cpinv.core import checks
from cpinv.core.clock import Clock
from cpinv.core.errors import InputError, naming
from cpinv.core.options import DEFAULT_GAP, LeftOut, Options
from cpinv.files.forecasts.reader import read_forecast
from cpinv.files.output import check_target
from cpinv.files.request import Remarks, some
from cpinv.parallel.workers import Workers

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("exact", "min-max")
TIME_LIMIT, GAP = LeftOut(10), LeftOut(DEFAULT_GAP)


@spelled_out
def read_items(table: "File | pd.DataFrame", **reading: Unpack[Reading]) -> CatalogueItems:
    """Read a forecast table and the tables beside it, and give each item with its instance.

    An item whose input is bad is kept, with its `reason`.

    Args:
        table: The forecast: a CSV or xlsx file, or a DataFrame, as every other table is.
        **reading: Each flag of `cpinv plan` that says how to read, or that gives a parameter such
            as `service_level`, is a keyword of the same name. `--from` is `start`.

            - `items`: Parameters and stock, with a row for each item.
            - `orders`: Open orders, with a row for each order line. It may be a list of tables.
            - `stock`: Opening stock, with a row for each batch and its expiry date.
            - `history`: Past forecasts and actual sales, to calibrate the spread.
            - `map`: What columns hold, such as `{"Qty": "on_order"}`.

    Raises:
        InputError: A table or a keyword is bad, or no item can be read.
    """
    request = make_request(reading)
    with naming(source_name(table)):
        forecast, remarks = read_forecast(table, request)
        if request.history is None:
            check_mapped(request, remarks)
        refuse_if_all_bad([(item.name, item.error) for item in forecast])
        describe_demand([item for item in forecast if item.error is None], request, remarks)
    if request.history is not None:
        from cpinv.calibration.matching import calibrate

        forecast = calibrate(forecast, request, remarks)
        check_mapped(request, remarks)
    origin = Origin(remarks, settings_of(input_tables(table, reading), request, remarks))
    return CatalogueItems(CatalogueItem._read(item, origin) for item in forecast)


def plan_items(
    items: Iterable[CatalogueItem | Given] | Mapping[str, Given],
    *,
    method: str | None = None,
    time_limit: float | None = TIME_LIMIT,
    gap: float = GAP,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    resume: bool = False,
    resume_file: File | None = None,
    progress: Callable[[int, int], object] | None = None,
    on_note: Callable[[str], object] | None = None,
) -> Catalogue:
    """Plan each item, and plan together those that share a supplier's order cost.

    An item that cannot be planned is returned with its reason. Ctrl-C returns what is done, with
    `interrupted` set. A wait for Dask workers is reported to the logger `cpinv`.

    Args:
        items: Any of the items from `read_items`, items that a program has made or changed, or
            cycle and perishable instances. An instance needs a name: its own, or its key in a dict.
        method: `"exact"`, or `"min-max"` for a reorder point and a level in each period.
        time_limit: Seconds for each item or supplier, which then keeps its best plan so far. Left
            out, a supplier gets an amount of work, which grows with its items and repeats exactly.
        gap: Left out, a supplier may also stop within 0.1%, once it is no longer gaining.
        seed: For methods that sample.
        jobs: The most processes to use. With an `executor`, its number of workers if that is not
            the number of this machine's cores.
        scheduler: The address of a Dask scheduler to run on.
        executor: Any `concurrent.futures.Executor` to run on. It is left open.
        resume: Take over the items that an earlier run saved in `resume_file`.
        resume_file: Where finished items are saved as they come. Delete it once you have written
            the plans.
        progress: Called as `progress(done, total)` as items finish.
        on_note: Called with each of the catalogue's `notes`, before the planning starts.

    Raises:
        InputError: A keyword is bad, there are no items, two share a name, one is of another
            model, or another run is using `resume_file`.
    """
    clock, given = Clock(), checked_items(items)
    options = Options(time_limit=time_limit, gap=gap, seed=seed)
    workers = Workers(jobs, scheduler, executor)
    method = _checked_method(method)
    limits = {"time_limit": time_limit, "gap": gap}
    flags = {key: getattr(options, key) for key in limits if not isinstance(limits[key], LeftOut)}
    settings = given._settings(flags | ({"method": method} if method else {}))
    if resume and resume_file is None:
        raise InputError("resume needs the file that the run was saved in: give resume_file")
    if resume_file is not None and not isinstance(resume_file, Journal):
        check_target(resume_file, settings.files)
    remarks = Remarks(list(given.notes), list(given.warnings))
    forecast = checked_suppliers([item._item for item in given], method, remarks)
    suppliers = suppliers_of(forecast, time_limit, gap)
    lone = [LoneItem(i, method) for i in forecast if i.error is None and not shares_cost(i)]
    plans = {i.name: failed_plan(InputError(i.error), i) for i in forecast if i.error is not None}
    joint: dict[str, SupplierPlan] = {}

    def take(task: Task[Planned], planned: Planned) -> None:
        for item, own in zip(task.items, planned.items, strict=True):
            plans[item.name] = replace(own, _item=item)  # not the copy that a worker sent back
        if planned.supplier is not None:
            joint[task.name] = planned.supplier

    with opened(resume_file) as journal:
        if journal is not None:
            journal.digest = digest(forecast, options, method, suppliers)
        run = Run("items", options, workers, journal, resume, progress, on_note)
        ending = run.finish([*suppliers, *lone], take, remarks.notes, len(forecast))
    return Catalogue(
        items=tuple(plans[item.name] for item in forecast),
        suppliers=tuple(joint[own.name] for own in suppliers if own.name in joint),
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
        interrupted=ending.interrupted,
        stopped_early=ending.stopped_early,
        seconds=clock.seconds,
        settings=settings,
    )


@spelled_out
def plan(
    table: "File | pd.DataFrame",
    *,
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
    **reading: Unpack[Reading],
) -> Catalogue:
    """Plan every item of a forecast table: `read_items`, `plan_items` and `Catalogue.write`.

    It takes the keywords of all three, so each flag of `cpinv plan` is a keyword of the same name,
    but `--from` is `start`. The names of the outputs are checked first. A run that stops early
    writes neither `out` nor `order_list`.

    Args:
        table: The forecast: a CSV or xlsx file, or a DataFrame.
        out: A file for the plans, as CSV, xlsx or JSON.
        resume_file: Where finished items are saved. Left out, beside `out`. It is removed once
            every item is finished and every output is written.
        **reading: The keywords of `read_items`.

    Raises:
        InputError: A table or a keyword is bad, every item's input is, or another run is using
            the resume file.
    """
    clock = Clock()
    # A bad option is refused here, before a large table is read.
    Options(time_limit=time_limit, gap=gap, seed=seed), Workers(jobs, scheduler, executor)
    _checked_method(method)
    saved = check_files(out, resume_file, resume, input_tables(table, reading), report, order_list)
    with opened(saved) as journal:
        catalogue = plan_items(
            read_items(table, **reading),
            method=method,
            time_limit=time_limit,
            gap=gap,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            executor=executor,
            resume=resume,
            resume_file=journal,
            progress=progress,
            on_note=on_note,
        )
        errors = [(i.name, i.reason if i.status == "error" else None) for i in catalogue.items]
        with naming(source_name(table)):
            refuse_if_all_bad(errors, journal)
        complete = all(item.status != "unknown" for item in catalogue.items)
        failed, warnings = [item.name for item in catalogue.failed], list(catalogue.warnings)
        if catalogue.stopped_early or (not complete and len(failed) == len(catalogue.items)):
            cause = "the run stopped early" if catalogue.stopped_early else "no item has a plan"
            warnings += [f"{cause}, so {path} is not written" for path in (out, order_list) if path]
            out = order_list = None
        if order_list is not None and failed:
            warnings.append(f"{order_list} lacks the items that have no plan: {some(failed)}")
        catalogue = replace(catalogue, warnings=tuple(warnings), seconds=clock.seconds)

        def write(finished: Catalogue) -> None:
            if out or order_list:
                finished.write(out, order_list=order_list)

        return conclude(catalogue, write, report, table, journal, complete, "items")


def _checked_method(method: str | None) -> str | None:
    """None for `exact`, where it also stands for the default method of an item that expires."""
    name = checks.checked("--method", checks.one_of(*METHODS), method or "exact")
    return None if name == "exact" else name


def refuse_if_all_bad(
    errors: Sequence[tuple[str, str | None]], journal: Journal | None = None
) -> None:
    """Where every item has an error, the fault lies with the table or the flags.

    A `journal` then holds nothing worth resuming, and is removed.
    """
    if all(error is not None for _, error in errors):
        if journal is not None:
            journal.remove()
        name, error = errors[0]
        if all(other == error for _, other in errors):
            raise InputError(error)
        raise InputError(f"no item can be planned; the first is {name}: {error}")
