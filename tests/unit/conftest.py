from ..support.playbooks import playbooks

__all__ = ["playbooks"]
