class DeviceError(RuntimeError):
    """A device is missing, is set up wrongly or has failed.

    The device may be the amplifier, the display, the sound card, or a timing or trigger box.
    The message gives the cause and the remedy.
    """
