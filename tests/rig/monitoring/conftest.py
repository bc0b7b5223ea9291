from tests.support.galleries import coded_gallery, enrolled, gallery, study  # noqa: F401
