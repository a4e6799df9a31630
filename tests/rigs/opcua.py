"""asyncua's server on a loopback port, with a pump's tags, and certificates for both sides."""

import subprocess

from asyncua import ua
from asyncua.server.user_managers import User, UserRole
from asyncua.sync import Server
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from tests.rigs.programs import free_port, program

NAMESPACE = "urn:example:plant"
USER = "reader"
PASSWORD = "only reads"


def make_certificate(folder, name):
    """The command of docs/plant-sensors.md. Returns the certificate and its key."""
    paths = (folder / f"{name}.pem", folder / f"{name}.key")
    command = [program("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "3650"]
    command += ["-subj", f"/CN={name}", "-out", paths[0], "-keyout", paths[1]]
    command += ["-addext", f"subjectAltName=URI:urn:{name}:wearline,DNS:{name}"]
    command += ["-addext", "keyUsage=digitalSignature,nonRepudiation,keyEncipherment,dataEncipherment,keyCertSign"]
    subprocess.run([*command, "-addext", "extendedKeyUsage=clientAuth,serverAuth"], check=True, capture_output=True)
    return paths


class Plc:
    """It lets in USER with PASSWORD, and the owner of `user_certificate`."""

    def __init__(self, folder):
        self.url = f"opc.tcp://127.0.0.1:{free_port()}"
        self.certificate, self._key = make_certificate(folder, "plc")
        self.user_certificate, self.user_key = make_certificate(folder, "user")
        self._server = Server()
        self._server.aio_obj.iserver.set_user_manager(self)
        self._server.set_endpoint(self.url)
        self._server.load_certificate(str(self.certificate))
        self._server.load_private_key(self._key.read_bytes(), format="pem")
        policies = ua.SecurityPolicyType
        self._server.set_security_policy([policies.NoSecurity, policies.Basic256Sha256_SignAndEncrypt])
        index = self._server.register_namespace(NAMESPACE)
        tags = {"Velocity": ua.Variant(1.2, ua.VariantType.Float), "Speed": 1480, "Running": True}
        objects = self._server.nodes.objects
        self._tags = {name: objects.add_variable(ua.NodeId(name, index), name, value) for name, value in tags.items()}
        self._server.start()

    def get_user(self, _, username=None, password=None, certificate=None):
        known = x509.load_pem_x509_certificate(self.user_certificate.read_bytes()).public_bytes(Encoding.DER)
        return User(role=UserRole.User) if (username, password) == (USER, PASSWORD) or certificate == known else None

    def set_velocity(self, value, status=ua.StatusCodes.Good):
        self._tags["Velocity"].write_value(ua.DataValue(ua.Variant(value, ua.VariantType.Float), ua.StatusCode(status)))

    def stop(self):
        self._server.stop()
