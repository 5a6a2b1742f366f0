"""A file system of its own, which a test can fill."""

import errno
import subprocess

import pytest


class SmallDisk:
    def __init__(self, folder):
        self.folder, self._ballast = folder, folder / "ballast"
        folder.mkdir()
        made = subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8m", "none", folder],
                              capture_output=True, text=True)
        if made.returncode != 0:
            pytest.skip(f"this host allows no mount: {made.stderr.strip()}")

    def close(self):
        subprocess.run(["umount", "--lazy", self.folder], check=True)

    def fill(self):
        """A file can still grow to the end of its last page."""
        with pytest.raises(OSError) as full:
            self._ballast.write_bytes(bytes(9 << 20))
        assert full.value.errno == errno.ENOSPC

    def make_room(self):
        self._ballast.unlink()
