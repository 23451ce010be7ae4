"""What a federate shows to an observer that asks who it is."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path

import grpc

from ._errors import InvalidError


@dataclass(frozen=True, kw_only=True)
class Credentials:
    """A token, and the PEM files that TLS needs.

    Args:
        tls_ca: Use TLS, and trust only an observer whose certificate this authority has signed.
        tls_cert: With `tls_key`, the federate's own certificate chain, for mutual TLS.
    """

    __module__ = "fedmon"

    token: str | None = field(default=None, repr=False)
    tls_ca: str | os.PathLike[str] | None = None
    tls_cert: str | os.PathLike[str] | None = None
    tls_key: str | os.PathLike[str] | None = None

    @classmethod
    def from_environment(cls) -> Credentials:
        """From FEDMON_TOKEN, FEDMON_TLS_CA, FEDMON_TLS_CERT and FEDMON_TLS_KEY."""
        names = ("token", "tls_ca", "tls_cert", "tls_key")
        return cls(**{name: os.environ.get(f"FEDMON_{name.upper()}", "").strip() or None for name in names})

    def _metadata(self) -> tuple[tuple[str, str], ...]:
        if self.token and not (self.token.isascii() and self.token.isprintable()):
            raise InvalidError("a token must be printable ASCII")
        return (("authorization", f"Bearer {self.token}"),) if self.token else ()

    def _tls(self) -> grpc.ChannelCredentials | None:
        if (self.tls_cert is None) != (self.tls_key is None) or (self.tls_cert and not self.tls_ca):
            raise InvalidError("tls_cert and tls_key go together, and need tls_ca")
        try:
            files = [Path(path).read_bytes() if path else None for path in (self.tls_ca, self.tls_key, self.tls_cert)]
        except OSError as error:
            raise InvalidError(f"cannot read {error.filename}: {error.strerror}") from None
        return grpc.ssl_channel_credentials(*files) if self.tls_ca else None
