"""A link to a Redis on loopback, which can be slow or be moved to another server."""

import socket
import threading
import time
from contextlib import suppress


class Relay:
    def __init__(self, port, bytes_per_second=None):
        self.port, self._rate = port, bytes_per_second
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"redis://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._listener.close()

    def _serve(self):
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                server = socket.create_connection(("127.0.0.1", self.port))
                for ends in (client, server), (server, client):
                    threading.Thread(target=self._copy, args=ends, daemon=True).start()

    def _copy(self, source, target):
        with suppress(OSError):
            while chunk := source.recv(2**16):
                time.sleep(len(chunk) / self._rate if self._rate else 0)
                target.sendall(chunk)
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)
