"""Logs as one JSON object a line, on standard error. `extra=` fields become keys."""

import atexit
import datetime
import gc
import json
import logging
import sys
import warnings

_STANDARD_FIELDS = vars(logging.makeLogRecord({})).keys() | {"message", "asctime"}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.datetime.fromtimestamp(record.created, datetime.UTC)
        entry = {
            "time": time.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **{key: value for key, value in vars(record).items() if key not in _STANDARD_FIELDS},
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        # Not orjson, which raises on a file name that is not UTF-8, and leaves non-ASCII unescaped.
        return json.dumps(entry, default=str)


def configure(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    if level == "debug":
        atexit.unregister(gc.freeze)  # The last collection shows what was left open.
    else:
        # The Kafka client logs every retry; what needs an operator is raised, and logged by us.
        logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
        for library in ("faust", "mode", "aiohttp"):
            logging.getLogger(library).setLevel(logging.ERROR)


def mute_leftovers() -> None:
    """For a process about to end. Libraries complain of what a failure left open as it is
    collected, and that would bury the line that names the cause."""
    if logging.getLogger().isEnabledFor(logging.DEBUG):
        return
    warnings.simplefilter("ignore")
    sys.unraisablehook = lambda unraisable: None
    for library in ("asyncio", "aiokafka", "faust", "mode", "aiohttp"):
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
