"""One driver for each kind of amplifier, behind the interface in interface.py."""
