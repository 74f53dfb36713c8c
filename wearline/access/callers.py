"""What the holder of a key is allowed."""

from dataclasses import dataclass
from typing import get_args

from wearline.core.choices import Role
from wearline.core.errors import Forbidden

ROLES: tuple[Role, ...] = get_args(Role)


@dataclass(frozen=True)
class Caller:
    name: str
    role: Role
    fleets: frozenset[int] | None = None  # None is every fleet
    key_id: int | None = None  # None for the operator, whose key is not stored

    def has_role(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)

    def require_role(self, role: Role) -> None:
        if not self.has_role(role):
            raise Forbidden("role_too_low", f"This needs a key with the role '{role}'; this one has '{self.role}'.")

    def require_fleet(self, fleet_id: int) -> None:
        if self.fleets is not None and fleet_id not in self.fleets:
            raise Forbidden("fleet_not_allowed", "This key is limited to other fleets. Ask an admin for another.")

    def require_every_fleet(self) -> None:
        if self.fleets is not None:
            raise Forbidden("fleet_not_allowed", "This needs a key that is not limited to certain fleets.")


# Whoever holds WEARLINE_ADMIN_KEY, or runs commands against the database itself.
OPERATOR = Caller("operator", "admin")
