# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The blocks that stand in a journal, as a part of a baseline."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from .._base.messages import DoesNotStopRevoking, Level, Message, Place, at_level
from .._model.blocks import FROM_THE_JOURNAL, RoleOfBlock
from .._model.scope import Selection
from .baseline import Baseline, BlockOrigin, Layer
from .parser import block_layer


class StandingBlock(NamedTuple):
    role: RoleOfBlock
    scope: Selection
    origin: BlockOrigin

    def as_layer(self) -> Layer:
        # A message ends with the location of its cause, so every refusal says how to lift the block.
        place = Place(FROM_THE_JOURNAL, f"{self.origin}, which `{self.origin.lifting_command}` lifts")
        return replace(block_layer(self.role, place, self.scope), origin=self.origin)


def with_standing_blocks(baseline: Baseline, blocks: Iterable[StandingBlock]) -> Baseline:
    return replace(baseline, blocks=[*baseline.blocks, *(block.as_layer() for block in blocks)])


def with_journals_problems(baseline: Baseline, problems: Sequence[Message]) -> Baseline:
    """A doubt among the `problems` means that the journal may hold a block which could not be read."""
    # A run that revokes only lifts no deny, so it cannot harm a block that it misses.
    marked = [problem.marked(DoesNotStopRevoking.LEFT_ALONE) for problem in problems]
    return replace(baseline, messages=[*baseline.messages, *marked], unread_blocks=at_level(Level.DOUBT, marked))
