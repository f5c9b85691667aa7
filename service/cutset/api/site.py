"""The map page and GraphiQL as files, and the form that puts a token in a cookie."""

import asyncio
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, RedirectResponse, Response

from cutset.settings import ApiSettings

STATIC = Path(__file__).with_name("static")
MEDIA_TYPES = {".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".woff2": "font/woff2"}
"""Python takes these from the registry on Windows, where .js is often plain text. A browser would then not run it."""
COOKIE = "cutset_token"
SIGN_IN = "/sign-in"
_FORM = """<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Sign in to Cutset</title><link rel="icon" href="data:,">
<style>html{background:#f4f6f9;padding:1rem}
body{font:16px/1.45 system-ui;max-width:24rem;margin:14vh auto;padding:1rem 1.5rem;color:#17212e;background:#fff;
border:1px solid #dfe4ea;border-radius:8px}h1{display:flex;gap:.6rem;align-items:center;font-size:1.4rem}
input,button{font:inherit;padding:.6rem;width:100%;box-sizing:border-box;margin:.3rem 0;border:1px solid #8491a1;
border-radius:6px}button{border-color:#0b5c9e;background:#0b5c9e;color:#fff;font-weight:600;cursor:pointer}
p{color:#556274;font-size:.875rem}[role=alert]{color:#ab2a16}</style>
<h1><svg viewBox="0 0 28 28" width="32" aria-hidden="true"><rect width="28" height="28" rx="7" fill="#0b5c9e"/>
<path d="M7 9v10l14-10v10z" fill="#fff"/></svg>Cutset</h1>
<form method="post" action="sign-in">NOTICE<label>Access token
<input name="token" type="password" autocomplete="current-password" required autofocus></label>
<button>Sign in</button></form><p>Your administrator makes one with <code>cutset token create</code>.</p></html>"""


def security_headers(settings: ApiSettings) -> dict[str, str]:
    """Return the headers of every response. They let a page load only from this server and the base map's."""
    tiles = ""
    if settings.tiles:
        address = urlsplit(settings.tiles.address)
        tiles = f" {address.scheme}://{address.netloc}"
    policy = (
        f"default-src 'self'; connect-src 'self' data: blob:{tiles}; img-src 'self' data: blob:{tiles}; "
        "style-src 'self' 'unsafe-inline'; font-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; "
        "form-action 'self'"
    )
    return {
        "content-security-policy": policy,
        "x-content-type-options": "nosniff",
        "referrer-policy": "strict-origin-when-cross-origin",
        "permissions-policy": "geolocation=(self), camera=(), microphone=()",
        "cache-control": "no-store",
    }


def page(name: str) -> Response:
    """Return one of the built pages."""
    if not (STATIC / name).exists():
        return PlainTextResponse("The map page is not built. Install Cutset again, or run `make web`.", 503)
    return FileResponse(STATIC / name, media_type="text/html")


def sign_in_page(notice: str = "") -> Response:
    """Return the form that asks for a token."""
    text = _FORM.replace("NOTICE", f'<p role="alert">{notice}</p>' if notice else "")
    return HTMLResponse(text, 401, {"www-authenticate": "Bearer"})


async def sign_in(request: Request) -> Response:
    """Put the form's token in a cookie, and go back to the map. An empty token signs out."""
    body = await request.body()
    form = parse_qs(body.decode(errors="replace"))
    secret = form.get("token", [""])[0].strip()
    if secret and await asyncio.to_thread(request.app.state.services.doorkeeper.caller, secret) is None:
        return sign_in_page("That token is not valid, or it has been revoked.")
    # Back to the view that was asked for, of which only the query is taken.
    query = request.headers.get("referer", "").partition("?")[2] if secret else ""
    response = RedirectResponse(f"./?{query}".rstrip("?"), 303)
    is_secure = request.headers.get("origin", request.url.scheme).startswith("https")
    response.set_cookie(COOKIE, secret, max_age=None if secret else 0, httponly=True, samesite="lax", secure=is_secure)
    return response
