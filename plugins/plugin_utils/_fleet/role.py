# Copyright (c) 2026 The cds.access contributors
# SPDX-License-Identifier: GPL-3.0-or-later

"""The role's one task."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from ...module_utils._base.errors import CdsError
from ...module_utils._base.option_names import as_typed
from ...module_utils._tasks.options import FLEET
from ...module_utils._tasks.task import Result
from .._ansible.stage import Stage
from . import slips
from .baseline import baseline_options
from .oversights import concerns_about
from .specs import NAMES, ROLE_DEFAULTS, ROLE_SPECS
from .variables import Variables


def run_role(stage: Stage, args: dict[str, Any]) -> Result:
    """`args` hold the user's module_defaults, which the variables win over."""
    variables = Variables(stage.variables(stage.host, ROLE_DEFAULTS))
    try:
        slips.refuse_cut_values(ROLE_SPECS)
        slips.refuse_near_misses(variables.host, ROLE_SPECS)
        options, concerns = baseline_options(variables), asdict(concerns_about(variables, stage))
    except CdsError as error:
        return refusal(error)
    # In a loop, a host may ask for one thing after another on purpose.
    claims = None if stage.is_in_a_loop else str(stage.task_folder)
    fleet = {"host": stage.host, "names": NAMES, "claims": claims, **concerns}
    return stage.call_module({**args, **options, FLEET: fleet})


def refusal(error: CdsError | str) -> Result:
    message = f"{as_typed(str(error), NAMES)} Nothing was changed."
    return {"failed": True, "changed": False, "msg": message, "namespaces": {}, "skipped_namespaces": []}
