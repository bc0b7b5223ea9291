"""Adding runs to a study, and looking up those that it has."""

from analysis.importing.foreign import foreign_id
from analysis.recordings import list_files
from analysis.signals.events import GAP, PAUSE, Event
from analysis.study import journals, participants, trigger_table
from analysis.study.changes import log
from analysis.study.changes.moving import settle
from analysis.study.events import read_events
from analysis.study.names import RunId, fit_for_label, natural_order
from analysis.study.numbering import next_run, query_labels
from analysis.study.reader import list_runs, read_provenance, require_study
from analysis.study.sidecar import Aspect, Grade, Provenance, Screening, Visit
from analysis.study.slips import point_to_recover, query_mixing
from analysis.study.tsv import MISSING, read_tsv
from analysis.study.writer import NewRun, add_run, check_study_folder

__all__ = [
    "GAP",
    "MISSING",
    "PAUSE",
    "Aspect",
    "Event",
    "Grade",
    "NewRun",
    "Provenance",
    "RunId",
    "Screening",
    "Visit",
    "add_run",
    "check_study_folder",
    "fit_for_label",
    "foreign_id",
    "journals",
    "list_files",
    "list_runs",
    "log",
    "natural_order",
    "next_run",
    "participants",
    "point_to_recover",
    "query_labels",
    "query_mixing",
    "read_events",
    "read_provenance",
    "read_tsv",
    "require_study",
    "settle",
    "trigger_table",
]
