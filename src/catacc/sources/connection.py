"""An HTTP client that stops at any reply but 200, and never tries again."""

import ipaddress
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from urllib.parse import urlsplit

import httpx2

from catacc import __version__
from catacc.exceptions import CataccError, InputError

_TIMEOUT = httpx2.Timeout(300, connect=30)
_LARGEST_REPLY_BYTES = 500_000_000
_QUOTED_CHARACTERS = 200


class ReplyError(CataccError):
    """A reply that is not the data asked for. Its text completes a sentence on the service.

    ``body`` is kept apart from the cause, so that secrets can be taken out before it is quoted.
    """

    def __init__(self, cause: str, body: str = "") -> None:
        super().__init__(cause)
        self.cause, self.body = cause, body

    def explained(self, service: str, secrets: Iterable[str] = ()) -> str:
        cause, body = self.cause, self.body
        for secret in sorted(secrets, key=len, reverse=True):
            cause, body = cause.replace(secret, "***"), body.replace(secret, "***")
        words = " ".join(re.sub(r"<[^<>]*>", " ", body).split())
        quote = "".join(filter(str.isprintable, words))[:_QUOTED_CHARACTERS]
        return f"{service} {cause}." + (f' It said: "{quote}"' if quote else "")


class RefusalError(ReplyError):
    """The service turned us away, or has moved: asking for anything else would do no better."""

    retry_after_s = 0.0


class UnreachableError(ReplyError):
    """No connection was made, so the service saw no request."""


def checked_url(url: str) -> str:
    """A service's base address, ending in a slash."""
    with suppress(ValueError, httpx2.InvalidURL):
        parts = urlsplit(url)
        is_web = parts.scheme in ("http", "https") and httpx2.URL(url).host and parts.port != 0
        if is_web and not re.search(r"[@?#\s]", url):
            return url.rstrip("/") + "/"
    raise InputError("--url must be like https://example.org, and hold no name or password.")


def is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def new_client(url: str) -> httpx2.Client:
    return httpx2.Client(
        base_url=url,
        timeout=_TIMEOUT,
        headers={"User-Agent": f"catacc/{__version__}"},
        event_hooks={"response": [_require_200]},
        trust_env=not is_loopback(url),  # A proxy's loopback is not ours.
    )


@contextmanager
def as_reply_errors(url: str) -> Iterator[None]:
    try:
        yield
    except (httpx2.ConnectError, httpx2.ConnectTimeout, httpx2.ProxyError) as error:
        raise UnreachableError(f"cannot be reached at {url} ({error})") from None
    except httpx2.TimeoutException:
        raise ReplyError("stopped answering") from None
    except httpx2.HTTPError as error:
        raise ReplyError(f"sent a reply that was cut off or garbled ({error})") from None


def whole_text(chunks: Iterable[str]) -> str:
    parts, size = [], 0
    for chunk in chunks:
        parts.append(chunk)
        if (size := size + len(chunk)) > _LARGEST_REPLY_BYTES:
            raise ReplyError(f"sent more than {_LARGEST_REPLY_BYTES // 10**6} MB in one reply")
    return "".join(parts)


def _require_200(response: httpx2.Response) -> None:
    """As a hook, this runs before a redirect is followed or a library can try again."""
    status = response.status_code
    if status == HTTPStatus.OK:
        return
    body = ""
    with suppress(httpx2.HTTPError):
        body = next(response.iter_text(chunk_size=65536), "")
    if response.is_redirect:
        target = response.headers.get("location", "another address")
        cause = f"redirected the request to {target} (status {status}), which was not followed"
    elif status in (HTTPStatus.FORBIDDEN, HTTPStatus.TOO_MANY_REQUESTS):
        cause = f"refused the request (status {status})"
    else:
        raise ReplyError(f"answered with status {status}", body)
    refusal = RefusalError(cause, body)
    if (wait := response.headers.get("retry-after", "")).isdecimal() and len(wait) < 8:
        refusal.retry_after_s = float(wait)
    raise refusal
