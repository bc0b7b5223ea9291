"""Reading and writing the rig's own files safely."""

from analysis.files.checksum import file_sha256
from analysis.files.lock import claim
from analysis.files.staging import require_unused, staged
from analysis.files.storage import sync
from analysis.files.text import read_text

__all__ = ["claim", "file_sha256", "read_text", "require_unused", "staged", "sync"]
