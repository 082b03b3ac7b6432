"""What Standard Webhooks asks of a sender."""

import queue
import re
import shutil
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.support.problems import HS71
from tests.support.services import Deployment, eventually

pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="apt-get install openssl")
ANSWERS = {"/gone": 410, "/later": 503, "/odd": 302}


@pytest.fixture(scope="module")
def sender(tmp_path_factory):
    """A service, and a receiver whose certificate only SSL_CERT_FILE vouches for."""
    folder, posts, released = tmp_path_factory.mktemp("sender"), queue.Queue(), threading.Event()
    subject = "-subj", "/CN=receiver", "-addext", "subjectAltName=IP:127.0.0.1"
    files = "-out", folder / "cert.pem", "-keyout", folder / "key.pem"
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject, *files]
    subprocess.run(command, check=True, capture_output=True)

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["content-length"]))
            posts.put((self.path, self.headers["cookie"]))
            released.wait(60 * (self.path == "/slow"))
            self.send_response(ANSWERS.get(self.path, 200))
            self.send_header("Set-Cookie", "session=1; Path=/")
            self.send_header("Retry-After", "7200")
            self.send_header("Location", "http://xn--.invalid/")  # which httpx cannot read
            self.end_headers()

    tls, server = (
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER),
        ThreadingHTTPServer(("127.0.0.1", 0), Receiver),
    )
    tls.load_cert_chain(*files[1::2])
    server.socket = tls.wrap_socket(server.socket, server_side=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with pytest.MonkeyPatch.context() as patch, Deployment(folder) as deployment:
        patch.setenv("SSL_CERT_FILE", str(files[1]))
        service = deployment.serve(api_keys="one,two", callback_hosts="127.0.0.1")
        service.http, url = service.client("one"), f"https://127.0.0.1:{server.server_port}"
        yield service, posts, lambda path: HS71 | {"callback_url": url + path}
    released.set()
    server.shutdown()


def test_gone_ends_the_attempts_a_pause_is_heeded_and_no_cookie_is_kept(sender):
    service, posts, calling = sender
    service.solve(calling("/gone"))
    eventually(lambda: not service.redis.exists("trustsolve:callbacks"))
    later = service.solve(calling("/later"))["id"]
    eventually(
        lambda: (
            service.redis.zscore("trustsolve:callbacks", later) / 1e6
            > service.redis.time()[0] + 7000
        )
    )
    assert list(posts.queue) == [("/gone", None), ("/later", None)]


def test_an_answer_that_cannot_be_read_fails_only_its_own_callback(sender):
    service, posts, calling = sender
    odd = service.solve(calling("/odd"))["id"]
    eventually(lambda: re.search(f"callback failed.*{odd}", service.log.read_text()))
    service.solve(calling("/next"))
    eventually(lambda: ("/next", None) in list(posts.queue))
    assert "background task" not in service.log.read_text()


def test_a_slow_receiver_holds_up_only_its_own_key(sender):
    service, posts, calling = sender
    slow_ones = lambda: list(posts.queue).count(("/slow", None))  # noqa: E731
    service.http.post("/batch", json={"problem": calling("/slow"), "parameters": [{}] * 40})
    eventually(lambda: slow_ones() == 32)
    service.client("two").post("/solve", json=calling("/other"))
    eventually(lambda: ("/other", None) in list(posts.queue))
    assert slow_ones() == 32
