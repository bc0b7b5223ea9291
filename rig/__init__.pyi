from .calibrating.amplifier import calibrate_amplifier
from .calibrating.display import calibrate_display
from .calibrating.results import Calibrated
from .calibrating.speaker import calibrate_speaker
from .demo import run_demo
from .errors import RigError
from .monitoring.guard import Verdict
from .monitoring.monitor import monitor
from .performing.live_view import Status
from .preflight import Finding, check
from .recording import record
from .rehearsal import simulate
from .saving.recovery import recover
from .saving.run_files import SavedRun
from .setup.template import init
from .stimuli.splitting import Stimulus, make_stimulus

__all__ = [
    "Calibrated",
    "Finding",
    "RigError",
    "SavedRun",
    "Status",
    "Stimulus",
    "Verdict",
    "calibrate_amplifier",
    "calibrate_display",
    "calibrate_speaker",
    "check",
    "init",
    "make_stimulus",
    "monitor",
    "record",
    "recover",
    "run_demo",
    "simulate",
]
