"""Running a backtest's trials, on any workers and with a resume file."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial

from cpinv.backtests.trials import Trial, run_trial
from cpinv.catalogue.journal import Journal, digest
from cpinv.catalogue.records import Record
from cpinv.catalogue.run import kernels_of
from cpinv.core.options import Options
from cpinv.parallel.mapping import map_tasks
from cpinv.parallel.workers import Workers


def trials_digest(trials: Sequence[Trial], options: Options) -> str:
    items = [item for trial in trials for item in (trial.given, trial.calibrated)]
    sha = hashlib.sha256(f"backtest {digest(items, options)}".encode())
    for trial in trials:
        sha.update(trial.key.encode(errors="replace") + trial.sales.astype("<f8").tobytes())
    return sha.hexdigest()


class Run:
    """`records` has those of the finished trials, by key."""

    def __init__(self, trials: Sequence[Trial], journal: Journal | None) -> None:
        self._trials, self._journal = trials, journal
        self.records: dict[str, Record] = {}
        self.interrupted = self.stopped_early = False

    @property
    def complete(self) -> bool:
        return all(record["status"] != "unknown" for record in self.records.values())

    def resume(self) -> str:
        if self._journal is None or not self._journal.exists:
            return "There is no saved run to resume, so every window is planned."
        self.records = {k: r for k, r in self._journal.records() if r["status"] != "unknown"}
        return f"Resuming: {len(self.records):,} of {len(self._trials):,} windows are done."

    def finish(
        self, options: Options, workers: Workers, progress: Callable[[int, int], object]
    ) -> None:
        tasks = [trial for trial in self._trials if trial.key not in self.records]

        def finished(records: Mapping[int, Record]) -> None:
            named = {tasks[index].key: record for index, record in records.items()}
            if self._journal is not None:
                self._journal.add(named)
            self.records |= named
            progress(len(self.records), len(self._trials))

        progress(len(self.records), len(self._trials))
        with ExitStack() as stack:
            if self._journal is not None:
                stack.callback(self._journal.close)
            function = partial(run_trial, options)
            mapped = map_tasks(function, tasks, workers, finished=finished, kind=_kind)
        self.interrupted = mapped.interrupted
        self.stopped_early = mapped.interrupted or mapped.failure is not None
        for index, trial in enumerate(tasks):
            if trial.key not in self.records:
                reason = f"not planned: {mapped.why_unfinished(index)}"
                self.records[trial.key] = {"status": "unknown", "reason": reason}


def _kind(trial: Trial) -> int:
    return kernels_of(trial.given)
