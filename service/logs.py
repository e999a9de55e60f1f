"""The log's form, the same in every process."""

import logging
import time


def log_to_stderr() -> None:
    """Kawah's news and everyone's warnings, stamped in UTC."""
    formatter = logging.Formatter("%(asctime)sZ %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("kawah").setLevel(logging.INFO)
