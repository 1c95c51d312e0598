# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

from .playbook import Playbook


class History(Playbook):
    name = "history"
