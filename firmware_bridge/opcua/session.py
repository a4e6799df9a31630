"""One session with an OPC UA server, through asyncua, for any number of threads.

Values are read rather than subscribed to: a subscription is silent both when nothing changes and when it has died.
"""

import asyncio
import base64
import contextlib
import logging
import threading
import uuid
from collections.abc import Sequence
from typing import Any

from asyncua import Client, ua
from asyncua.crypto import security_policies, uacrypto

from firmware_bridge.opcua.access import Access, Policy, Security
from firmware_bridge.opcua.certificates import Credentials, check_trust, load_credentials
from firmware_bridge.opcua.nodes import NodeName
from firmware_bridge.rows.conversion import Missing, shortest_float32
from wearline.errors import InputError

_SESSION_MS = 60_000  # a PLC has few sessions, and keeps that of a gateway that lost power for this long
_KEEPALIVE_S = 10.0
_TIMEOUTS_FOR_A_READ = 4  # it may take a handshake of several requests
_SEVERITY_BITS = 0xC0000000  # none is set in any kind of Good
_MODES = {
    Security.NONE: ua.MessageSecurityMode.None_,
    Security.SIGN: ua.MessageSecurityMode.Sign,
    Security.ENCRYPT: ua.MessageSecurityMode.SignAndEncrypt,
}
_STRONGEST_FIRST = {
    Policy.AES_256: security_policies.SecurityPolicyAes256Sha256RsaPss,
    Policy.BASIC_256_SHA256: security_policies.SecurityPolicyBasic256Sha256,
    Policy.AES_128: security_policies.SecurityPolicyAes128Sha256RsaOaep,
}
_REMEDIES = {
    ("BadUser", "BadIdentity"): "check the user and its password or certificate",
    ("BadCertificateTime",): "check the clocks of both, and the dates of cert_file",
    ("BadCertificate", "BadSecurityChecks"): "have the server trust cert_file; it may be in its list of rejected ones",
    ("BadTooManySessions",): "close another client, or raise the server's limit",
}

logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # it logs every request, and a traceback for a lost link


class Session:
    def __init__(self, access: Access, timeout_s: float) -> None:
        self._access = access
        self._timeout_s = timeout_s
        self._client: Client | None = None
        self._namespaces: list[str] = []
        self._turn = asyncio.Lock()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def read(self, nodes: Sequence[NodeName]) -> list[object]:
        """Each node's value, or `Missing` if its status is not good."""
        return asyncio.run_coroutine_threadsafe(self._read_in_turn(nodes), self._loop).result()

    def close(self) -> None:
        asyncio.run_coroutine_threadsafe(self._disconnect(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _read_in_turn(self, nodes: Sequence[NodeName]) -> list[object]:
        async with self._turn:
            if self._client:
                with contextlib.suppress(InputError):  # the server may have restarted since, and be well again
                    return await self._attempt(nodes)
            return await self._attempt(nodes)

    async def _attempt(self, nodes: Sequence[NodeName]) -> list[object]:
        try:
            async with asyncio.timeout(_TIMEOUTS_FOR_A_READ * self._timeout_s):
                return await self._read(self._client or await self._connect(), nodes)
        except Exception as error:  # asyncua raises many kinds, and plain Exception too
            await self._disconnect()
            raise error if isinstance(error, InputError) else InputError(self._trouble(error)) from None

    async def _read(self, client: Client, nodes: Sequence[NodeName]) -> list[object]:
        ids = {node: self._id_of(node) for node in nodes}
        known = {node: node_id for node, node_id in ids.items() if node_id is not None}
        answers = await client.read_attributes(map(client.get_node, known.values())) if known else []
        values = {node: _value_in(answer) for node, answer in zip(known, answers, strict=True)}
        return [
            values.get(node, Missing(f"is in a namespace that the server lacks, {node.namespace}")) for node in nodes
        ]

    def _id_of(self, node: NodeName) -> Any:
        """None if the server has no such namespace."""
        index = node.namespace
        if isinstance(index, str):
            if index not in self._namespaces:
                return None
            index = self._namespaces.index(index)
        kind, _, text = node.identifier.partition("=")
        identifier: Any = {"i": int, "s": str, "g": uuid.UUID, "b": base64.b64decode}[kind](text)  # type: ignore[operator]
        return ua.NodeId(identifier, ua.Int16(index))

    async def _connect(self) -> Client:
        credentials = load_credentials(self._access)
        client = self._new_client(credentials)
        endpoint = self._choose(await self._new_client(credentials).connect_and_get_server_endpoints())
        if credentials.application:
            shown = uacrypto.x509_from_der(endpoint.ServerCertificate)
            check_trust(shown, credentials, self._access.url)
            policy = _STRONGEST_FIRST[Policy(_policy_of(endpoint))]
            own = credentials.application
            client.security_policy = policy(shown, own.certificate, own.key, endpoint.SecurityMode)
            client.uaclient.set_security(client.security_policy)
        if self._access.username:
            client.set_user(self._access.username)
            client.set_password(credentials.password)
        if credentials.user:
            client.user_certificate = credentials.user.certificate
            client.user_private_key = credentials.user.key
        self._client = client  # so that one that gets half way is closed too
        await client.connect()
        self._namespaces = await client.get_namespace_array()
        return client

    def _new_client(self, credentials: Credentials) -> Client:
        client = Client(self._access.address, self._timeout_s, watchdog_intervall=_KEEPALIVE_S)
        client.name = client.description = "Wearline"
        client.application_uri = credentials.application_uri or "urn:wearline:gateway"
        client.product_uri = "urn:wearline"
        client.session_timeout = _SESSION_MS
        return client

    def _choose(self, endpoints: Sequence[Any]) -> Any:
        access = self._access
        policies: Sequence[str] = [access.policy] if access.policy else list(_STRONGEST_FIRST)
        for policy in ["None"] if access.mode is Security.NONE else policies:
            for endpoint in endpoints:
                if endpoint.SecurityMode == _MODES[access.mode] and _policy_of(endpoint) == policy:
                    return endpoint
        words = {mode: security for security, mode in _MODES.items()}
        offers = sorted({f"{words.get(each.SecurityMode)} ({_policy_of(each)})" for each in endpoints})
        remedy = "give cert_file and key_file" if access.mode is Security.NONE else "change security or policy"
        raise InputError(f"{access.url} does not offer this security; {remedy}. It offers {', '.join(offers)}")

    async def _disconnect(self) -> None:
        client = self._client
        self._client = None
        if client:
            with contextlib.suppress(Exception):
                await asyncio.wait_for(client.disconnect(), self._timeout_s)
            with contextlib.suppress(Exception):
                client.disconnect_socket()
        leftovers = [task for task in asyncio.all_tasks() if _is_asyncuas(task)]
        for task in leftovers:
            task.cancel()
        await asyncio.gather(*leftovers, return_exceptions=True)

    def _trouble(self, error: Exception) -> str:
        url = self._access.url
        if isinstance(error, ua.UaStatusCodeError):
            name = ua.StatusCode(error.code).name
            remedy = next((text for starts, text in _REMEDIES.items() if name.startswith(starts)), "see its log")
            return f"{url} refuses with {name}; {remedy}"
        remedy = "check the url, the network and that the server runs"
        if self._access.cert_file:  # some servers just hang up on a stranger
            remedy += " and trusts cert_file"
        if isinstance(error, TimeoutError) or isinstance(error.__cause__, TimeoutError):
            return f"{url} does not answer within {self._timeout_s:g} s; {remedy}"
        return f"{url} cannot be read: {str(error) or type(error).__name__}; {remedy}"


def _is_asyncuas(task: "asyncio.Task[Any]") -> bool:
    """Its tasks for keeping a session alive outlast a goodbye that fails."""
    return not getattr(task.get_coro(), "__qualname__", "").startswith(f"{Session.__name__}.")


def _policy_of(endpoint: Any) -> str:
    return str(endpoint.SecurityPolicyUri).rpartition("#")[2]


def _value_in(answer: Any) -> object:
    """Uncertain counts as missing too: it is how a server marks the last value of a sensor that has died."""
    status = answer.StatusCode
    if status is not None and status.value & _SEVERITY_BITS:
        return Missing(f"has the status {status.name}")
    if answer.Value is None:
        return None
    value = answer.Value.Value
    is_single_precision = answer.Value.VariantType is ua.VariantType.Float and isinstance(value, float)
    return shortest_float32(value) if is_single_precision else value
