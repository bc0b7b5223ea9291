class Progress:
    """Hears how long work is going. This one says nothing; subclass it to show something."""

    def step(self, stage: str, done: float, total: float) -> None:
        """`done` of `total` parts of `stage` are finished."""

    def warn(self, message: str) -> None:
        """The work goes on, but the user should know this."""

    def ask(self, question: str) -> bool | None:
        """The operator's yes or no, or None if there is nobody to ask."""
        return None
