"""A stand-in for the service on loopback. It shares no code with the collection that it tests."""

from .faults import Fault
from .model import ADMINISTRATOR, CONTRIBUTOR, MEMBER, SECRET, Tenant
from .server import Sandbox

__all__ = ["ADMINISTRATOR", "CONTRIBUTOR", "MEMBER", "SECRET", "Fault", "Sandbox", "Tenant"]
