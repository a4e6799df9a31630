"""Who may sign in, and as what. A password is kept only as its Argon2 hash."""

import secrets
from dataclasses import dataclass
from enum import StrEnum
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from monitor.store.database import Transaction
from monitor.store.journal import Deed, Entry, record
from wearline.errors import InputError

TOKEN_USER = "token"  # in the record, for whoever uses the token
LOCAL_USER = "local"  # and for whoever is at a monitor that asks for nothing
_LONGEST_NAME = 64
_PASSWORD_LENGTHS = range(10, 257)
_HASHER = PasswordHasher()


class Role(StrEnum):
    """Each may do all that those before it may."""

    VIEWER = "viewer"
    PLANNER = "planner"
    ADMIN = "admin"

    def includes(self, other: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(other)


@dataclass(frozen=True)
class User:
    name: str
    role: Role
    stamp: str  # in their cookie and calendar address. A new one ends both


def has_users(db: Transaction) -> bool:
    return bool(db.run("SELECT 1 FROM users LIMIT 1"))


def all_users(db: Transaction) -> list[User]:
    return [
        User(name, Role(role), stamp) for name, role, stamp in db.run("SELECT name, role, stamp FROM users ORDER BY 1")
    ]


def user_stamped(db: Transaction, stamp: str) -> User | None:
    found = db.run("SELECT name, role FROM users WHERE stamp = ?", (stamp,))
    return User(found[0][0], Role(found[0][1]), stamp) if found else None


def verified(db: Transaction, name: str, password: str) -> User | None:
    """An unknown name takes as long as a wrong password."""
    query = "SELECT name, role, stamp, password_hash FROM users WHERE name_key = ?"
    found = db.run(query, (_key(name),)) if name.isprintable() else []
    try:
        _HASHER.verify(found[0][3] if found else _hash_of_nobody(), password.encode(errors="replace"))
    except (VerificationError, InvalidHashError):
        return None
    return User(found[0][0], Role(found[0][1]), found[0][2]) if found else None


def hashed(password: str) -> str:
    """It takes a moment, so it is done before a transaction."""
    if len(password) not in _PASSWORD_LENGTHS:
        raise InputError(f"a password must have {_PASSWORD_LENGTHS[0]} to {_PASSWORD_LENGTHS[-1]} characters")
    return _HASHER.hash(password.encode(errors="replace"))


def add_user(db: Transaction, name: str, role: Role, password_hash: str, who: str, now: float) -> None:
    name = name.strip()
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()) or _key(name) in (TOKEN_USER, LOCAL_USER):
        raise InputError(f"a user's name has 1 to {_LONGEST_NAME} printable characters, and is not token or local")
    db.lock(["users"])
    if db.run("SELECT 1 FROM users WHERE name_key = ?", (_key(name),)):
        raise InputError(f"there is a user '{name}' already")
    if role is not Role.ADMIN and not has_users(db):
        raise InputError("the first user must be an admin, or nobody could add the others")
    db.run("INSERT INTO users VALUES (?, ?, ?, ?, ?)", (_key(name), name, role.value, password_hash, _new_stamp()))
    record(db, Entry(now, Deed.USER_CHANGED, f"{name} was added as {role}", who))


def set_password(db: Transaction, name: str, password_hash: str, who: str, now: float) -> User:
    """Signs that user out everywhere."""
    user = _named(db, name)
    stamp = _new_stamp()
    db.run("UPDATE users SET password_hash = ?, stamp = ? WHERE stamp = ?", (password_hash, stamp, user.stamp))
    record(db, Entry(now, Deed.USER_CHANGED, f"{user.name} got a new password", who))
    return User(user.name, user.role, stamp)


def set_role(db: Transaction, name: str, role: Role | None, who: str, now: float) -> None:
    """None removes the user."""
    user = _named(db, name)
    admins = [each for each in all_users(db) if each.role is Role.ADMIN]
    if admins == [user] and role is not Role.ADMIN:
        raise InputError(f"'{user.name}' is the only admin; make another first")
    if role:
        db.run("UPDATE users SET role = ? WHERE stamp = ?", (role.value, user.stamp))
    else:
        db.run("DELETE FROM users WHERE stamp = ?", (user.stamp,))
    record(db, Entry(now, Deed.USER_CHANGED, f"{user.name} {f'is now {role}' if role else 'was removed'}", who))


def cookie_secret(db: Transaction) -> str:
    """Monitors that share a store share it."""
    db.run("INSERT INTO secrets VALUES ('cookie', ?) ON CONFLICT DO NOTHING", (secrets.token_hex(32),))
    return str(db.run("SELECT value FROM secrets WHERE name = 'cookie'")[0][0])


def _named(db: Transaction, name: str) -> User:
    db.lock(["users"])
    for user in all_users(db):
        if _key(user.name) == _key(name):
            return user
    raise InputError(f"there is no user '{name}'")


def _key(name: str) -> str:
    return name.strip().casefold()


def _new_stamp() -> str:
    return secrets.token_hex(16)


@cache
def _hash_of_nobody() -> str:
    return _HASHER.hash(secrets.token_hex(16))
