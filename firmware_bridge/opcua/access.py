"""Where an OPC UA server is, and how each side proves who it is. A password never stands in a URL or a message."""

import os
import re
from dataclasses import dataclass, fields
from enum import StrEnum
from pathlib import Path
from urllib.parse import urlsplit

from wearline.errors import InputError
from wearline.options import option
from wearline.text import read_lines

_USUAL_PORT = 4840
_SHA256_DIGITS = re.compile(r"[0-9a-f]{64}")


class Security(StrEnum):
    NONE = "none"
    SIGN = "sign"
    ENCRYPT = "encrypt"


class Policy(StrEnum):
    """Those that the standard has not withdrawn, as its addresses for them end."""

    BASIC_256_SHA256 = "Basic256Sha256"
    AES_128 = "Aes128_Sha256_RsaOaep"
    AES_256 = "Aes256_Sha256_RsaPss"


@dataclass(frozen=True, kw_only=True)
class Access:
    url: str
    security: Security | None = option(None, "by default encrypt if there is a cert_file, and otherwise none")
    policy: Policy | None = option(None, "by default the strongest that the server offers")
    cert_file: Path | None = option(None, "the gateway's certificate, which the server must trust")
    key_file: Path | None = option(None, "that certificate's key, without a passphrase")
    server_cert_file: Path | None = option(None, "the certificate that the server must show")
    server_fingerprint: str | None = option(None, "or that certificate's SHA-256")
    username: str | None = None
    password_file: Path | None = None
    password_env: str | None = None
    user_cert_file: Path | None = option(None, "a user's certificate, in place of a password")
    user_key_file: Path | None = None

    def check_access(self) -> None:
        _ = self.address
        if bool(self.cert_file) != bool(self.key_file):
            raise InputError("cert_file and key_file must be given together")
        if bool(self.user_cert_file) != bool(self.user_key_file):
            raise InputError("user_cert_file and user_key_file must be given together")
        if self.mode is not Security.NONE and not self.cert_file:
            raise InputError(f"security: {self.mode} needs the gateway's cert_file and key_file")
        if self.mode is Security.NONE and (self.cert_file or self.policy or self.server_cert_file or self.fingerprint):
            raise InputError(
                "certificates and a policy protect nothing without security; give cert_file, and no 'none'"
            )
        if self.server_cert_file and self.fingerprint:
            raise InputError("give server_cert_file or server_fingerprint, not both")
        if self.fingerprint and not _SHA256_DIGITS.fullmatch(self.fingerprint):
            raise InputError("server_fingerprint must be a SHA-256, of 64 hexadecimal digits")
        if (self.password_file or self.password_env) and not self.username:
            raise InputError("a password needs a username")
        if self.username and self.user_cert_file:
            raise InputError("give a username or a user_cert_file, not both")

    @property
    def mode(self) -> Security:
        return self.security or (Security.ENCRYPT if self.cert_file else Security.NONE)

    @property
    def fingerprint(self) -> str:
        return re.sub(r"[\s:]", "", self.server_fingerprint or "").casefold()

    @property
    def address(self) -> str:
        """The url, with the port that it may leave out."""
        if "@" in self.url:
            raise InputError("the server's url may not hold a user or password; use username and password_file")
        try:
            parts = urlsplit(self.url)
            if parts.scheme == "opc.tcp" and parts.hostname:
                return self.url if parts.port else parts._replace(netloc=f"{parts.netloc}:{_USUAL_PORT}").geturl()
        except ValueError:
            pass
        raise InputError("the server's url must look like opc.tcp://HOST:PORT")

    @property
    def identity(self) -> tuple[object, ...]:
        """Equal for sources that can share a session."""
        return tuple(getattr(self, field.name) for field in fields(Access))

    def password(self) -> str:
        """Read anew each time, so that it can be changed under a running agent."""
        if self.password_env and self.password_env not in os.environ:
            raise InputError(f"the environment variable that password_env names is not set, for {self.url}")
        if not self.password_file:
            return os.environ[self.password_env] if self.password_env else ""
        try:
            return next(read_lines(self.password_file), "").rstrip("\n")
        except OSError as error:
            raise InputError(f"cannot read password_file {self.password_file}: {error.strerror}") from None
