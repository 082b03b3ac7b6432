"""Logging for every process: JSON lines, or plain text on a terminal."""

import json
import logging
import sys
from datetime import UTC, datetime

from worker.settings import WorkerSettings

_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


class _Formatter(logging.Formatter):
    def __init__(self, role: str, as_json: bool) -> None:
        super().__init__()
        self._role, self._as_json = role, as_json

    def format(self, record: logging.LogRecord) -> str:
        extras = {key: value for key, value in vars(record).items() if key not in _STANDARD_FIELDS}
        if record.exc_info:
            extras["traceback"] = self.formatException(record.exc_info)
        time = datetime.fromtimestamp(record.created, UTC)
        if not self._as_json:
            details = "".join(f" {key}={value}" for key, value in extras.items())
            return f"{time.astimezone():%H:%M:%S} {self._role}: {record.getMessage()}{details}"
        line = {
            "time": time.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "process": self._role,
            "pid": record.process,
            "message": record.getMessage(),
        }
        return json.dumps(line | extras, default=str)


def configure_logging(role: str, settings: WorkerSettings) -> None:
    as_json = settings.log_format == "json" or (
        settings.log_format == "auto" and not sys.stderr.isatty()
    )
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(role, as_json))
    logging.basicConfig(level=settings.log_level.upper(), handlers=[handler], force=True)
    for chatty in ("rq", "uvicorn", "httpx"):
        logging.getLogger(chatty).setLevel(logging.WARNING)
