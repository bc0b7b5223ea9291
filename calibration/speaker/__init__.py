"""Calibrating a speaker, with a measuring microphone at the ear."""
