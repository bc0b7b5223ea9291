"""Array types, compiled loops, parallel work and the cache of features."""
