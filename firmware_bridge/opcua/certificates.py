"""Loads certificates and keys, as PEM or DER whatever their files are called, and decides whether to trust a server."""

from dataclasses import dataclass
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from firmware_bridge.opcua.access import Access
from wearline.errors import InputError

_PEM_MARK = b"-----BEGIN"
_LARGEST_FILE_BYTES = 2**20


@dataclass(frozen=True)
class KeyPair:
    certificate: x509.Certificate
    key: RSAPrivateKey


@dataclass(frozen=True)
class Credentials:
    application: KeyPair | None
    application_uri: str | None
    user: KeyPair | None
    password: str
    server_fingerprint: str


def load_credentials(access: Access) -> Credentials:
    application = _key_pair(access.cert_file, access.key_file)
    trusted = fingerprint_of(_certificate(access.server_cert_file)) if access.server_cert_file else access.fingerprint
    return Credentials(
        application,
        _uri_in(application.certificate, access.cert_file) if application else None,
        _key_pair(access.user_cert_file, access.user_key_file),
        access.password(),
        trusted,
    )


def fingerprint_of(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex()


def check_trust(shown: x509.Certificate, credentials: Credentials, url: str) -> None:
    """Before any secret is sent."""
    fingerprint = fingerprint_of(shown)
    if not credentials.server_fingerprint:
        raise InputError(
            f"{url} is not trusted yet; if its certificate has this SHA-256, add server_fingerprint: {fingerprint}"
        )
    if fingerprint != credentials.server_fingerprint:
        raise InputError(
            f"{url} shows another certificate than the trusted one, with the SHA-256 {fingerprint}; "
            "if it was renewed, change server_fingerprint or server_cert_file"
        )


def _key_pair(certificate_path: Path | None, key_path: Path | None) -> KeyPair | None:
    if not (certificate_path and key_path):
        return None
    certificate = _certificate(certificate_path)
    content = _content(key_path)
    load = serialization.load_pem_private_key if _PEM_MARK in content else serialization.load_der_private_key
    try:
        key = load(content, None)
    except (ValueError, TypeError):
        raise InputError(f"{key_path} is no private key, or has a passphrase; save it without one") from None
    if not isinstance(key, RSAPrivateKey):
        raise InputError(f"{key_path} is no RSA key, which these security policies need")
    if key.public_key() != certificate.public_key():
        raise InputError(f"{key_path} is not the key of {certificate_path}")
    return KeyPair(certificate, key)


def _certificate(path: Path) -> x509.Certificate:
    content = _content(path)
    load = x509.load_pem_x509_certificate if _PEM_MARK in content else x509.load_der_x509_certificate
    try:
        return load(content)
    except ValueError:
        raise InputError(f"{path} is no certificate; save it as PEM or DER") from None


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_LARGEST_FILE_BYTES)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _uri_in(certificate: x509.Certificate, path: Path | None) -> str:
    """A server refuses a client that calls itself anything else."""
    for extension in certificate.extensions:
        names = extension.value
        is_names = isinstance(names, x509.SubjectAlternativeName)
        if is_names and (uris := names.get_values_for_type(x509.UniformResourceIdentifier)):
            return str(uris[0])
    raise InputError(f"{path} names no application; make it with a subjectAltName like URI:urn:HOST:wearline")
