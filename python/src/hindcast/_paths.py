"""Tells S3 URLs from paths on this machine."""

import os
import re


def is_s3_url(place: str | os.PathLike[str]) -> bool:
    """A `Path` keeps only one of a URL's two slashes, so one is enough."""
    return re.match(r"s3[an]?:/", os.fspath(place)) is not None
