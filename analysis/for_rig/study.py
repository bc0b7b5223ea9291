"""Adding runs to a study, and looking up those that it has."""

from analysis.signals.events import GAP, Event
from analysis.study import journals, trigger_table
from analysis.study.names import RunId, fit_for_label
from analysis.study.numbering import next_run, query_labels
from analysis.study.reader import list_runs, read_provenance
from analysis.study.sidecar import Aspect, Grade, Provenance, Screening
from analysis.study.slips import point_to_recover, query_mixing
from analysis.study.tsv import MISSING, read_tsv
from analysis.study.writer import NewRun, add_run, check_study_folder, list_participants

__all__ = [
    "GAP",
    "MISSING",
    "Aspect",
    "Event",
    "Grade",
    "NewRun",
    "Provenance",
    "RunId",
    "Screening",
    "add_run",
    "check_study_folder",
    "fit_for_label",
    "journals",
    "list_participants",
    "list_runs",
    "next_run",
    "point_to_recover",
    "query_labels",
    "query_mixing",
    "read_provenance",
    "read_tsv",
    "trigger_table",
]
