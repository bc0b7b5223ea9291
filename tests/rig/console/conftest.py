from tests.support.galleries import coded_gallery  # noqa: F401
