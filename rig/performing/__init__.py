"""From a plan and a rig's devices to a journal."""
