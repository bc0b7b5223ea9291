from tests.support.galleries import enrolled, gallery, study  # noqa: F401
