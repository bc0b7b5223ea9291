class Guide:
    """Leads the operator through a calibration. This one has nobody to talk to."""

    def tell(self, text: str) -> None:
        """What happens now."""

    def wait(self, text: str) -> None:
        """Returns once the operator has done what `text` says."""

    def confirm(self, question: str) -> bool:
        return False

    def query(self, question: str) -> bool | None:
        """Like `confirm`, where the work can go on unconfirmed: None if nobody is there."""
        return None

    def ask_number(self, question: str) -> float | None:
        return None
