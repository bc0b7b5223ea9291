"""Checking the sound before and during a run, through the microphone where there is one."""
