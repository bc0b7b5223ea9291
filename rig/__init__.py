"""Everything that uses a rig, from the command line to a run in the study."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
