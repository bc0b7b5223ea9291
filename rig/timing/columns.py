"""What events.json says of the further columns in a recorded events.tsv."""


def _onset(source: str) -> dict[str, str]:
    return {"Description": f"The onset according to {source}", "Units": "s"}


def _level(description: str) -> dict[str, str]:
    return {"Description": description, "Units": "dB"}


COLUMNS = {
    "onset_amplifier": _onset("a sensor on the amplifier's own input"),
    "onset_box": _onset("the timing box"),
    "onset_card": _onset("a photodiode or sync line on the sound card's input"),
    "onset_microphone": _onset("cross-correlation with the microphone's signal"),
    "onset_trigger": _onset("its trigger's sample, plus the latency if it is calibrated"),
    "value": {"Description": "The code on the amplifier's trigger inputs"},
    "onset_predicted": _onset("the flip or DAC time, plus the latency if it is calibrated"),
    "onset_marker": _onset("the sample that the amplifier tagged on a software call"),
    "pulse_duration": {
        "Description": "How long the photodiode saw its patch lit: all of a one-frame flash",
        "Units": "s",
    },
    "missed": {"Description": "1 if the sensors did not see it, or its window was hidden; else 0"},
    "wrong_length": {"Description": "1 if it was shown over 30% longer or shorter than planned"},
    "window": {"Description": "Whether the window was hidden or partly covered meanwhile"},
    "late_frames": {"Description": "Frames by which the stimulus came later than planned"},
    "dropped_frames": {"Description": "Frames that were missed before the next step began"},
    "dropouts": {"Description": "Times that the sound stream ran dry during the sound"},
    "heard": {"Description": "The fraction of checks in which the microphone heard the sound"},
    "gain_db": _level("The gain with which the sound's source was played"),
    "level_db": _level("The unweighted SPL at the ear, measured by the calibrated microphone"),
    "level_predicted_db": _level("The unweighted SPL at the ear, predicted from the calibration"),
    "ultrasound_db": _level("The SPL above 20 kHz, measured by the calibrated microphone"),
    "ultrasound_dbfs": _level("The microphone's signal above 20 kHz, against an RMS of 1"),
    "spectrum_dbfs": {"Description": "The microphone's signal in each kilohertz from 0, in dBFS"},
    "text": {"Description": "What the participant was told or asked, or the operator's note"},
    "response": {"Description": "The first key that was pressed in time; n/a if none was"},
    "response_time": {"Description": "From the onset to that key", "Units": "s"},
    "response_time_error": {
        "Description": "A bound on its error, apart from the keyboard's own delay",
        "Units": "s",
    },
    "answer": {"Description": "What was answered; n/a if the time ran out"},
    "contrast": {"Description": "The disc's contrast in luminance", "Units": "percent"},
    "position": {"Description": "Whether the disc was above or below the cross"},
    "owner": {"Description": "The subject whose piece it is, or common"},
}
