"""Loads the extension module, and names the Debian package of a shared library that it misses."""
import re

PACKAGES = {
    "libcrypto": "libssl3",
    "libdate-tz": "libdate-tz3",
    "libfmt": "libfmt9",
    "libhwy": "libhwy1",
    "libpcap": "libpcap0.8",
    "libprotobuf-lite": "libprotobuf-lite32",
    "libssl": "libssl3",
}

try:
    from ._native import version as version
except ImportError as error:
    missing = re.match(r"(lib[\w-]+)\.so", str(error))
    if missing and missing[1] in PACKAGES:
        raise ImportError(
            f"lemstream needs the Debian package {PACKAGES[missing[1]]} ({error}); this installs all that it needs: "
            f"apt install {' '.join(sorted(set(PACKAGES.values())))}"
        ) from None
    raise

__all__ = ["version"]
