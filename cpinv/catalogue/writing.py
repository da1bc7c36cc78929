"""The files of a plan or a backtest: checked before the long work, and written after it."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from cpinv.catalogue.journal import Journal
from cpinv.catalogue.output import check_format, check_order_list, write_catalogue, write_order_list
from cpinv.catalogue.results import Catalogue, File, Settings
from cpinv.core.errors import InputError
from cpinv.core.results import Document
from cpinv.files.finishing import all_outputs
from cpinv.files.output import check_target
from cpinv.report.api import check_report, reported, save_report

Finished = TypeVar("Finished", bound=Document)


def check_files(
    out: File | None,
    resume_file: File | None,
    resume: bool,
    inputs: Sequence[object],
    report: File | None = None,
    order_list: File | None = None,
) -> Path | None:
    """Refuse a file that cannot be written, and give the resume file if there is to be one."""
    if out is not None:
        check_format(out)
        check_target(out, inputs)
        resume_file = resume_file or f"{os.fspath(out)}.resume"
    if resume_file is not None:
        if out is not None and os.path.realpath(out) == os.path.realpath(resume_file):
            raise InputError("resume_file is the same file as out: choose another name")
        check_target(resume_file, inputs)
    elif resume:
        raise InputError("resume needs the file that the run was saved in: give out or resume_file")
    check_report(report, inputs, resume_file=resume_file)
    if order_list is not None:
        check_order_list(order_list, inputs, out=out, resume_file=resume_file)
    return None if resume_file is None else Path(resume_file)


def write_outputs(
    catalogue: Catalogue, out: File | None, order_list: File | None, report: File | None
) -> None:
    """The work of `Catalogue.write`. One output's error is kept until the others are written."""
    settings = catalogue.settings or Settings({}, {})  # a pickle of release 0.1 has none
    with all_outputs() as outputs:
        if out is not None:
            with outputs.one():
                check_format(out)
                check_target(out, settings.files)
                write_catalogue(catalogue, out)
        if order_list is not None:
            with outputs.one():
                check_order_list(order_list, settings.files, path=out)
                write_order_list(catalogue, order_list)
        if report is not None:
            with outputs.one():
                check_report(report, settings.files)
                save_report(catalogue, report, title=settings.title)


def conclude(
    result: Finished,
    write: Callable[[Finished], object],
    report: File | None,
    table: object,
    journal: Journal | None,
    complete: bool,
    unit: str,
) -> Finished:
    """Write a plan's or a backtest's outputs, and only then remove its resume file.

    The file stays if the run is not `complete`, so that another has `unit`s left to try.
    """
    if journal is not None and journal.matches and not complete:
        advice = f"finished {unit} are saved in {journal.path}: --resume plans the rest"
        result = replace(result, warnings=(*result.warnings, advice))
    with all_outputs() as outputs:
        if journal is not None and complete:
            outputs.kept = f"the {unit} are saved in {journal.path}: --resume writes them again"
        write(result)
        result = reported(result, report, [table])
        if journal is not None and complete and not getattr(result, "interrupted", False):
            outputs.last = journal.remove
    return result
