# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""Every playbook's job, by name."""

from __future__ import annotations

from ..job import Job
from .apply import Apply
from .audit import Audit
from .enforce import Enforce
from .export import Export
from .plan import Plan
from .restore import Restore
from .review import Review
from .undo import Undo

JOBS: dict[str, type[Job]] = {job.name: job for job in (Apply, Audit, Enforce, Export, Plan, Restore, Review, Undo)}
