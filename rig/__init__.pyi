from .calibrating.amplifier import calibrate_amplifier
from .calibrating.display import calibrate_display
from .calibrating.results import Calibrated
from .calibrating.speaker import calibrate_speaker
from .console.console import Console
from .demo import run_demo
from .errors import RigError
from .monitoring.guard import Verdict
from .monitoring.monitor import monitor
from .overview import ListedRun, list_runs
from .performing.controls import Controls
from .performing.live_view import Status
from .preflight import Finding, check
from .recording import record
from .rehearsal import simulate
from .saving.recovery import recover
from .saving.run_files import SavedRun
from .session import Session, run_session
from .sessions.guide import SessionGuide
from .sessions.plan_file import init_plan
from .setup.template import init
from .stimuli.splitting import Stimulus, make_stimulus

__all__ = [
    "Calibrated",
    "Console",
    "Controls",
    "Finding",
    "ListedRun",
    "RigError",
    "SavedRun",
    "Session",
    "SessionGuide",
    "Status",
    "Stimulus",
    "Verdict",
    "calibrate_amplifier",
    "calibrate_display",
    "calibrate_speaker",
    "check",
    "init",
    "init_plan",
    "list_runs",
    "make_stimulus",
    "monitor",
    "record",
    "recover",
    "run_demo",
    "run_session",
    "simulate",
]
