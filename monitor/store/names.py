"""Which rows a sender's name leads to: its own, and by a route those of its twins and its other names.

A route only ever carries an epoch that its row holds already. So a name that is taken up again starts a new row.
A twin's row has `#2` after its name, which no machine's own name can hold.
"""

from collections.abc import Iterable

from monitor.messages import Sender
from monitor.store.database import Transaction
from wearline.mqtt.identity import device_of

MAX_MACHINES = 50_000
MAX_EPOCHS = 1000  # of one machine
TWIN_MARK = "#"
_MOST_ROUTES = 1000  # to one row; each copy of its card adds one
_NAMED = "site = ? AND gateway = ? AND machine = ?"
_REACHED = f"SELECT id FROM machines WHERE {_NAMED} UNION SELECT machine_id FROM routes WHERE {_NAMED}"


def sent_name(machine: str) -> str:
    return machine.partition(TWIN_MARK)[0]


def name_of(db: Transaction, machine_id: int) -> Sender:
    """As its gateway sends it."""
    site, gateway, machine = db.run("SELECT site, gateway, machine FROM machines WHERE id = ?", (machine_id,))[0]
    return Sender(site, gateway, sent_name(machine))


def row_named(db: Transaction, name: Sender) -> int | None:
    found = db.run(f"SELECT id FROM machines WHERE {_NAMED}", name)
    return int(found[0][0]) if found else None


def add_machine(db: Transaction, name: Sender) -> int | None:
    """Returns the id of the row of that name, or None if there is none and no room for one."""
    if (known := row_named(db, name)) is not None:
        return known
    if db.run("SELECT count(*) FROM machines")[0][0] >= MAX_MACHINES:
        return None
    add = "INSERT INTO machines (site, gateway, machine, details) VALUES (?, ?, ?, '{}') RETURNING id"
    return int(db.run(add, name)[0][0])


def add_stream(db: Transaction, machine_id: int, epoch: str) -> int | None:
    """None if the machine has too many."""
    if db.run("SELECT count(*) FROM streams WHERE machine_id = ?", (machine_id,))[0][0] >= MAX_EPOCHS:
        return None
    added = db.run(
        "INSERT INTO streams (machine_id, epoch, highest, missing, gone, asks, thinned_to) "
        "VALUES (?, ?, 0, '[]', 0, 0, 0) "
        "ON CONFLICT (machine_id, epoch) DO UPDATE SET asks = streams.asks RETURNING id",
        (machine_id, epoch),
    )
    return int(added[0][0])


def add_route(db: Transaction, name: Sender, machine_id: int) -> None:
    if db.run("SELECT count(*) FROM routes WHERE machine_id = ?", (machine_id,))[0][0] < _MOST_ROUTES:
        db.run("INSERT INTO routes VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING", (*name, machine_id))


def streams_under(db: Transaction, names: Iterable[Sender], epoch: str) -> list[tuple[int, int]]:
    """The ids of each machine and stream with that epoch's reports, the oldest first."""
    query = f"SELECT id, machine_id FROM streams WHERE machine_id IN ({_REACHED}) AND ? IN (epoch, sent_epoch)"
    found = {row for name in names for row in db.run(query, (*name, *name, epoch))}
    return [(machine_id, stream_id) for stream_id, machine_id in sorted(found)]


def home_of(db: Transaction, name: Sender, epoch: str) -> int | None:
    """The row for a new epoch: that of the name, unless it comes from the device of a twin."""
    if device := device_of(epoch):
        query = f"SELECT id, site, gateway, machine, epoch FROM machines WHERE id IN ({_REACHED}) ORDER BY machine"
        for machine_id, site, gateway, machine, present in db.run(query, (*name, *name)):
            if Sender(site, gateway, sent_name(machine)) == name and device_of(present or "") == device:
                return int(machine_id)
    return add_machine(db, name)


def gateways_reached(db: Transaction, gateways: set[str]) -> set[str]:
    """Those gateways, each as `site/gateway`, and the others whose rows their routes lead to."""
    rows = db.run(
        "SELECT DISTINCT routes.site || '/' || routes.gateway, machines.site || '/' || machines.gateway "
        "FROM routes JOIN machines ON machines.id = machine_id "
        "WHERE routes.site <> machines.site OR routes.gateway <> machines.gateway"
    )
    return gateways | {reached for start, reached in rows if start in gateways}
