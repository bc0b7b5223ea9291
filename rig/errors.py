class RigError(ValueError):
    """A rig file, an option or a run cannot be used. The message gives the cause and the remedy."""
