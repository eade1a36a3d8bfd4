"""What keeps the workbench closed to other people, other sites and other programs."""

import secrets
from dataclasses import dataclass, field

from flask import Flask, Response, abort, request

HOST = "127.0.0.1"
HOST_NAMES = (HOST, "localhost")
SECRET = "secret"  # its name in a link
SECRET_BYTES = 24
READING = ("GET", "HEAD")
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
HEADERS = {
    "Content-Security-Policy": POLICY,
    "Referrer-Policy": "same-origin",  # an address holds the secret
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


@dataclass(frozen=True)
class Guard:
    """Lets in only a request to this machine's own name that has the secret, and changes only from our own page.

    The secret travels in each address. A cookie would be sent to every other server on this machine too.
    """

    port: int
    secret: str = field(default_factory=lambda: secrets.token_urlsafe(SECRET_BYTES), repr=False)

    @property
    def origin(self) -> str:
        return f"http://{HOST}:{self.port}"

    def protect(self, app: Flask) -> None:
        app.before_request(self._check)
        app.url_defaults(self._add_secret)
        app.after_request(_add_headers)

    def _check(self) -> None:
        host = request.headers.get("Host", "").lower()
        if host not in [f"{name}:{self.port}" for name in HOST_NAMES]:
            abort(_refusal(f"The workbench answers only at {self.origin}."))
        given = request.args.get(SECRET, "").encode(errors="replace")
        if not secrets.compare_digest(given, self.secret.encode()):
            abort(
                _refusal("This link is incomplete or out of date. Use the whole of the one that netdet printed last.")
            )
        if request.method not in READING and request.headers.get("Origin") != f"http://{host}":
            abort(_refusal("The workbench takes changes only from its own page."))

    def _add_secret(self, endpoint: str, values: dict[str, object]) -> None:
        values[SECRET] = self.secret


def _refusal(reason: str) -> Response:
    """Plain text, since any page of ours would give the secret away in its links."""
    return Response(reason, 403, mimetype="text/plain")


def _add_headers(response: Response) -> Response:
    for name, value in HEADERS.items():
        response.headers.setdefault(name, value)
    if request.endpoint != "static":
        response.headers["Cache-Control"] = "no-store"
    return response
