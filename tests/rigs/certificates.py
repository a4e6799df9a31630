"""A certificate authority made for one test."""

import trustme


class Authority:
    def __init__(self, folder, name="ca"):
        self._ca, self._folder, self._name = trustme.CA(), folder, name
        self.file = folder / f"{name}.pem"
        self._ca.cert_pem.write_to_path(self.file)

    def issue(self, identity, **dates):
        """The files of a certificate and its key."""
        issued = self._ca.issue_cert(identity, **dates)
        certificate, key = (self._folder / f"{self._name}-{identity}.{suffix}" for suffix in ("crt", "key"))
        issued.cert_chain_pems[0].write_to_path(certificate)
        issued.private_key_pem.write_to_path(key)
        return certificate, key

    def broker_settings(self, identity="127.0.0.1", **dates):
        certificate, key = self.issue(identity, **dates)
        return f"cafile {self.file}", f"certfile {certificate}", f"keyfile {key}"
