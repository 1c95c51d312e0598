# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What AWX tells a job about itself."""

from __future__ import annotations

from typing import Any

from .fleet import Fleet

# A setting of AWX turns the first off.
_PREFIXES = ("awx_", "tower_")


def job_variable(fleet: Fleet, name: str) -> Any:
    """`name` has no prefix. None outside AWX."""
    given = fleet.variables(fleet.context.host).host.given
    return next((given[prefix + name] for prefix in _PREFIXES if given.get(prefix + name)), None)


def may_be_a_slice(fleet: Fleet) -> bool:
    """AWX does not tell a job that it is a slice, but it runs every slice as a job of a workflow."""
    return job_variable(fleet, "workflow_job_id") is not None
