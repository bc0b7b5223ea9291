"""Serial boxes: timing boxes, which timestamp a sensor's signal, and trigger boxes."""
