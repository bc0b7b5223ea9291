"""The matcher of `default`. It needs no scikit-learn, which takes long to import."""
