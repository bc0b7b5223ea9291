"""From a verifier's scores to error rates and their intervals."""
