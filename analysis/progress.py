COMPILING = "Compiling, which only a first run needs"  # a stage whose length is unknown


class Progress:
    """Receives the progress, warnings and questions of long work.

    This one shows nothing and answers nothing. Subclass it, and pass yours as `progress`.
    """

    def announce(self, stage: str) -> None:
        """Hear that something slow begins, of which nothing is finished yet.

        Parameters
        ----------
        stage : str
            What is being done.
        """

    def step(self, stage: str, done: float, total: float) -> None:
        """Hear that part of the work is finished.

        Parameters
        ----------
        stage : str
            What is being done.
        done, total : float
            How much of it is finished, out of how much.
        """

    def warn(self, message: str) -> None:
        """Hear of something that the user should know. The work goes on.

        Parameters
        ----------
        message : str
            The warning.
        """

    def ask(self, question: str) -> bool | None:
        """Put a question to the operator.

        Parameters
        ----------
        question : str
            It can be answered with yes or no.

        Returns
        -------
        bool or None
            The answer, or None if there is nobody to ask.
        """
        return None
