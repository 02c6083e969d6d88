"""Decides, before any route sees it, whether a request is let in."""

import hashlib
import hmac
import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from depotwise.server.policy import Policy
from depotwise.server.refusals import MEDIA_TYPE, RefusalError

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?")
_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cross-Origin-Resource-Policy": "same-origin",
}
_RETRY = {"Retry-After": "2"}
_HEADERS_BY_STATUS = {401: {"WWW-Authenticate": "Bearer"}, 429: _RETRY, 503: _RETRY}


def reply_with(refusal: RefusalError) -> Response:
    return JSONResponse(refusal.body(), refusal.status, _HEADERS_BY_STATUS.get(refusal.status), MEDIA_TYPE)


class Guard:
    """ASGI middleware that checks the host, the origin, the token and the size of the body."""

    def __init__(self, app: ASGIApp, policy: Policy) -> None:
        self._app, self._policy = app, policy

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers, size = Headers(scope=scope), 0

        async def receive_within_limit() -> Message:
            nonlocal size
            message = await receive()
            size += len(message.get("body", b""))
            self._require_size(size)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        try:
            self._require_own_site(headers, is_page=scope["path"] in ("/", "/docs"))
            if scope["path"].startswith("/v1"):
                self._require_token(headers)
            self._require_size(int(headers.get("content-length", 0)))
        except RefusalError as refusal:
            await reply_with(refusal)(scope, receive, send_with_headers)
        else:
            await self._app(scope, receive_within_limit, send_with_headers)

    def _require_own_site(self, headers: Headers, is_page: bool) -> None:
        """Another site may link to a page, and no more. A browser sends no `Origin` for a picture."""
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        parts = _HOST.fullmatch(host)
        if not (parts and self._policy.answers_to(parts[1] or parts[2])):
            raise RefusalError(403, "this server does not answer to that Host; --allow-host NAME adds one")
        is_foreign = origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")
        if is_foreign or (headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_page):
            raise RefusalError(403, "pages of other sites may not use this server")

    def _require_token(self, headers: Headers) -> None:
        scheme, _, given = headers.get("authorization", "").partition(" ")
        # Digests have one length, so the time does not tell the token's either.
        digests = (hashlib.sha256(text.encode()).digest() for text in (given.strip(), self._policy.token))
        if self._policy.token and not (hmac.compare_digest(*digests) and scheme.lower() == "bearer"):
            raise RefusalError(401, "send this server's token in the header Authorization: Bearer TOKEN")

    def _require_size(self, size: int) -> None:
        if size > (most := self._policy.limits.upload) * 2**20:
            raise RefusalError(413, f"the request holds more than the limit of {most:,} MiB")
