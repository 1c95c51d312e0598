# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The roles that one run blocks, over all of its hosts."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ....module_utils._base.names import Name
from ....module_utils._planning.baseline import Baseline
from .commas import split_at_commas


class BlockedRoles(NamedTuple):
    by_host: Mapping[str, Baseline]
    every: list[Name]
    typed: list[Name]  # given with -e

    @classmethod
    def of(cls, by_host: Mapping[str, Baseline], to_split: Collection[Name] = ()) -> BlockedRoles:
        by_host = {host: split_at_commas(blocks, to_split) for host, blocks in by_host.items()}
        hosts = by_host.values()
        every = dict.fromkeys(entry.name for host in hosts for layer in host.blocks for entry in layer.entries)
        typed = dict.fromkeys(role for host in hosts for role in host.blocked_with_e)
        return cls(by_host, list(every), list(typed))

    @property
    def asked(self) -> list[Name]:
        """The roles that the run is about."""
        return self.typed or self.every
