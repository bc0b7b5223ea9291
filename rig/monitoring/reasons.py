"""Why `monitor` locks."""

from typing import Literal

Reason = Literal[
    "mismatch", "not recognised", "bad signal", "no stream", "replay", "stopped", "failure", "ended"
]

WHY_LOCKED = {
    "mismatch": "the EEG does not match",
    "not recognised": "the EEG gave too little evidence in time",
    "bad signal": "the signal is flat, lost or unlike EEG",
    "no stream": "the stream stopped",
    "replay": "the EEG lacks the expected response to the stimuli, and may be a recording",
    "stopped": "it was stopped",
    "failure": "eegrig itself failed",
    "ended": "the protocol ended, with the wearer trusted to the last",
}
