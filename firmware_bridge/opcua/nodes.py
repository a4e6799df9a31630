"""A reading's node, as a configuration names it."""

import re
from dataclasses import dataclass

from firmware_bridge.rows.conversion import Conversion
from wearline.errors import InputError

_NODE_ID = re.compile(
    r"(?:ns=(?P<index>[0-9]{1,4})|nsu=(?P<uri>[^;]+));"
    r"(?P<identifier>i=[0-9]{1,10}|s=.+|g=[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}|b=[0-9a-zA-Z+/]+=*)"
)
_HIGHEST_NUMBER = 2**32 - 1


@dataclass(frozen=True)
class NodeName:
    namespace: int | str  # its index, or its URI, which outlasts a change of the server's project
    identifier: str  # such as s=Pump.Speed

    @classmethod
    def of(cls, text: str) -> "NodeName":
        match = _NODE_ID.fullmatch(text if text.startswith("ns") else f"ns=0;{text}")
        if not match or (match["identifier"][0] == "i" and int(match["identifier"][2:]) > _HIGHEST_NUMBER):
            raise InputError(f"'{text}' is no node id; write it like ns=2;s=Pump.Speed, ns=2;i=1001 or nsu=URI;s=Speed")
        return cls(match["uri"] or int(match["index"]), match["identifier"])


@dataclass(frozen=True, kw_only=True)
class Node(Conversion):
    node: str

    def __post_init__(self) -> None:
        super().__post_init__()
        NodeName.of(self.node)
