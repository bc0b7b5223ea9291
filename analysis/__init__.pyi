from .errors import StudyError
from .gallery.enrolling import Enrolled, enroll
from .gallery.forgetting import forget
from .gallery.verifying import Decision, verify
from .importing.importer import import_file, import_manifest, import_raw, preview_import
from .mending import exclude, note, relabel
from .pipeline import analyze
from .progress import Progress
from .verifiers.catalog import list_verifiers, make_verifier
from .verifiers.windowed import WindowVerifier

__all__ = [
    "Decision",
    "Enrolled",
    "Progress",
    "StudyError",
    "WindowVerifier",
    "analyze",
    "enroll",
    "exclude",
    "forget",
    "import_file",
    "import_manifest",
    "import_raw",
    "list_verifiers",
    "make_verifier",
    "note",
    "preview_import",
    "relabel",
    "verify",
]
