"""From a rig file to devices, with their calibrations."""
