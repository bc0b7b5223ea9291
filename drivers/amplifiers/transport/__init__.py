"""How samples get from an amplifier's software to a driver, and into their order."""
