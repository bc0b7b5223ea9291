class CalibrationError(ValueError):
    """A calibration cannot be made or read.

    An option, a microphone's file or a saved calibration is wrong, or else a measurement failed,
    which raises the subclass `MeasurementError`. The message gives the cause and the remedy.
    """


class MeasurementError(CalibrationError):
    """A calibration's measurement failed, or the operator rejected its result.

    For example, the microphone was silent or the room was too loud. Nothing is saved, so the
    previous calibration stays in force. The message gives the cause and the remedy.
    """
