class Guide:
    """How a calibration gives instructions to the operator, and asks questions.

    This base class is for unattended scripts: it shows nothing, never waits and gives no answers.
    To talk to a person, override its methods, and pass an instance as `guide` to
    `calibrate_speaker`, `calibrate_display` or `calibrate_amplifier`.

    Examples
    --------
    >>> import eegrig
    >>> class Console(eegrig.Guide):
    ...     def tell(self, text):
    ...         print(text)
    ...
    ...     def wait(self, text):
    ...         input(f"{text} Then press Enter.")
    """

    def tell(self, text: str) -> None:
        """Tell the operator what is happening. The base class does nothing.

        Parameters
        ----------
        text : str
            The message, such as "Listening to the room."
        """

    def wait(self, text: str) -> None:
        """Give an instruction, and return once it is carried out. The base class returns at once.

        Parameters
        ----------
        text : str
            What the operator is to do, such as placing the microphone.
        """

    def confirm(self, question: str) -> bool:
        """Ask a safety question, without whose yes the calibration does not start.

        Parameters
        ----------
        question : str
            A yes-or-no question, such as whether it is certain that nobody wears the electrodes.

        Returns
        -------
        bool
            True only if the operator says yes. The base class returns False.
        """
        return False

    def query(self, question: str) -> bool | None:
        """Ask whether a large change from the last calibration is expected.

        Parameters
        ----------
        question : str
            A yes-or-no question that describes the change.

        Returns
        -------
        bool or None
            True accepts the result, and False rejects it with a `MeasurementError`. None means
            that nobody is there to ask, and the result is saved with a note that it is
            unconfirmed. The base class returns None.
        """
        return None

    def ask_number(self, question: str) -> float | None:
        """Ask for a number, such as a meter's reading or the screen's width.

        Parameters
        ----------
        question : str
            What to ask. It names the unit, if that matters.

        Returns
        -------
        float or None
            The answer, or None if nobody is there to ask. A calibration that cannot do without
            the number then raises `CalibrationError`. The base class returns None.
        """
        return None
