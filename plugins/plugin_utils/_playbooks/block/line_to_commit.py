# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""What keeps a role blocked where no journal can: a line in the inventory, which covers no more than the run did."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from ....module_utils._base.grouping import grouped
from ....module_utils._base.names import Name, fold
from ..._ansible.context import GROUP
from ..._baseline.specs import BLOCKED, LABEL_MARK
from ..._journal.blocks import RecordedBlock
from ..._output.yaml_text import to_yaml
from ..._runner.awx import may_be_a_slice
from ..._runner.fleet import Fleet

_LONGEST_LABEL = 40


def advice_to_commit(blocks: Sequence[RecordedBlock], fleet: Fleet, *, has_own_scope: bool) -> Iterator[str]:
    """`blocks` are those that a journal would have kept standing. `has_own_scope` is true if -e narrowed them."""
    whole = [block for block in blocks if not (has_own_scope or block.refused)]
    hosts_by_role = grouped((block.role, block.host) for block in whole)
    to_commit = dict.fromkeys(block.role for block in whole if not block.is_in_inventory)
    for hosts, roles in grouped((tuple(hosts_by_role[role]), role) for role in to_commit).items():
        yield f"Until then, commit this line {_place_for(hosts, fleet)}:"
        yield from (f"  {line}" for line in _labelled_variable(roles).splitlines())
    if partly := dict.fromkeys(block.host for block in blocks if block not in whole and not block.is_in_inventory):
        yield f"In {', '.join(partly)}, the block is only for some namespaces, which no line of {BLOCKED} can say."


def _place_for(hosts: Sequence[str], fleet: Fleet) -> str:
    if set(hosts) == set(fleet.context.tenants) and not may_be_a_slice(fleet):
        return f"in a new file in group_vars/{GROUP}"
    return f"in the host_vars of {', '.join(hosts)}"


def _labelled_variable(roles: list[Name]) -> str:
    """With a label, it adds to other blocked roles wherever it is put."""
    words = re.findall("[a-z0-9]+", fold(" ".join(map(str, roles))))
    label = "_".join(["incident", *words])[:_LONGEST_LABEL]
    return to_yaml({f"{BLOCKED}{LABEL_MARK}{label}": roles}, is_compact=True)
