"""Giving a run another name, whole or not at all.

The intent is written down first. Then the files are copied, with the header last, and only then are
the old ones removed. So after a kill, the new header tells whether to go on or to go back.
"""

import json
import os
import re
import shutil
from contextlib import ExitStack, suppress
from dataclasses import astuple
from pathlib import Path

from analysis.computing.cache import IN_STUDY, Cache
from analysis.errors import StudyError
from analysis.files.lock import claim
from analysis.files.staging import replace_text, scratch_in, staged
from analysis.files.storage import delete
from analysis.files.text import read_text
from analysis.study import participants, sidecar
from analysis.study.changes import log
from analysis.study.journals import SOURCE_DATA, journal_path
from analysis.study.names import RunId, check_reach, is_label
from analysis.study.reader import read_sidecar
from analysis.study.tsv import as_tsv, read_tsv

_INTENT = ".relabelling.json"


def move(study: Path, old: RunId, new: RunId, change: log.Change) -> None:
    check_reach(new.path(scratch_in(study / SOURCE_DATA), "eeg.vhdr"))
    with claim(study / _INTENT) as ours:
        if not ours:
            raise StudyError(f"Another eegrig is relabelling a run of {study}. Wait for it to end.")
        try:
            with ExitStack() as claims:
                for run in (old, new):
                    if not claims.enter_context(claim(journal_path(study, run))):
                        raise StudyError(f"Another eegrig is recording {run}. Wait for it to end.")
                if taken := _files(study, new):
                    raise StudyError(f"{taken[0]} is in the way. Move it out of the study.")
                replace_text(study / _INTENT, json.dumps([astuple(old), astuple(new)]))
                _copy(study, old, new, change)
        finally:
            _settle(study)


def settle(study: Path) -> None:
    """Finish or undo a move that was cut off."""
    if (study / _INTENT).exists():
        with claim(study / _INTENT) as ours:
            if not ours:
                raise StudyError(f"A run of {study} is being relabelled. Try again in a moment.")
            _settle(study)


def _copy(study: Path, old: RunId, new: RunId, change: log.Change) -> None:
    header, journal = old.path(study, "eeg.vhdr"), journal_path(study, old)
    changes = [*log.read(header), change]
    described = read_sidecar(header) | {log.KEY: log.entry(changes)}
    for kind in ("subject", "session"):
        if getattr(old, kind) != getattr(new, kind):  # the ID that it was imported under is wrong
            described[sidecar.KEY].get("given_ids", {}).pop(kind, None)
    rewritten = {header.with_suffix(".json"): log.as_json(described)}
    if journal.exists():
        rewritten[log.copy_path(journal)] = log.as_json(log.entry(changes))
    for file in (header, header.with_suffix(".vmrk")):  # they name the run's other files
        rewritten[file] = read_text(file, "header").replace(str(old), str(new))
    # The journals may lie on another disk. They are moved in first, and the header last.
    with staged(study) as scratch, staged(study / SOURCE_DATA) as source_scratch:
        for file in {*_files(study, old), *rewritten}:
            root = source_scratch if file.parent == journal.parent else scratch
            copy = new.path(root, file.name.removeprefix(f"{old}_"))
            copy.parent.mkdir(parents=True, exist_ok=True)
            if file in rewritten:
                copy.write_text(rewritten[file], "utf-8", newline="\n")
            else:
                _link(file, copy)


def _link(file: Path, copy: Path) -> None:
    with suppress(OSError):  # not every disk has links
        if os.access(file, os.W_OK):  # a staged file must be writable
            copy.hardlink_to(file)
    if not copy.exists():
        shutil.copyfile(file, copy)


def _settle(study: Path) -> None:
    if not (study / _INTENT).exists():
        return
    old, new = _intent(study / _INTENT)
    for scratch in [*study.glob(".staging-*"), *study.glob(f"{SOURCE_DATA}/.staging-*")]:
        if any(scratch.rglob(f"{new}_*")):
            shutil.rmtree(scratch)
    moved = new.path(study, "eeg.vhdr").exists()
    for file in _files(study, old if moved else new):
        delete(file)
    if moved:
        _move_scan(study, old, new)
        Cache(study / IN_STUDY).move(old.subject, str(old), new.subject, str(new))
    for root in (study, study / SOURCE_DATA):
        for run in (old, new):
            journal_path(study, run).with_suffix(".lock").unlink(missing_ok=True)
            for folder in run.path(root, "").parents[:3]:
                with suppress(OSError):  # unless it is empty
                    folder.rmdir()
    try:
        if moved:
            participants.follow_relabel(study, old.subject, new.subject)
    except StudyError as error:  # a table that is open in Excel must not block the study
        (study / _INTENT).unlink()
        raise StudyError(
            f"{old} is now {new}, but participants.tsv does not show that. {error} "
            f"Then run: eegrig recover {study}"
        ) from error
    (study / _INTENT).unlink()


def _intent(file: Path) -> tuple[RunId, RunId]:
    with suppress(ValueError, TypeError):
        old, new = (RunId(*labels) for labels in json.loads(file.read_bytes()))
        if old != new and all(is_label(str(one)) for one in (*astuple(old), *astuple(new))):
            return old, new
    raise StudyError(f"{file} is damaged. Delete it, and check the study with eegrig runs.")


def _files(study: Path, run: RunId) -> list[Path]:
    """A run's files, with its header first: once that is gone, so is the run."""
    folders = [run.path(root, "").parent for root in (study, study / SOURCE_DATA)]
    files = [file for folder in folders for file in folder.glob(f"{run}_*")]
    files = [file for file in files if file.suffix != ".lock"]
    return sorted(files, key=lambda file: file.suffix != ".vhdr")


def _move_scan(study: Path, old: RunId, new: RunId) -> None:
    """Move the run's row of scans.tsv, if the lab keeps such tables."""

    def table(run: RunId) -> Path:
        return run.path(study, "").parents[1] / re.sub("task-.*", "scans.tsv", str(run))

    rows = read_tsv(table(old)) if table(old).exists() else []
    if not (ours := [row for row in rows if f"{old}_" in row.get("filename", "")]):
        return
    moved = [row | {"filename": row["filename"].replace(str(old), str(new))} for row in ours]
    there = read_tsv(table(new)) if table(new).exists() else []
    replace_text(table(new), as_tsv([*there, *(row for row in moved if row not in there)]))
    if left := [row for row in rows if row not in ours]:
        replace_text(table(old), as_tsv(left))
    else:
        table(old).unlink()
