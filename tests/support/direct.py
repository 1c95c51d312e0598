"""Runs a module in the test's own process, for the rules that do not need Ansible."""

import json
import threading
import time
from collections import Counter
from types import SimpleNamespace

from ansible.module_utils.common.arg_spec import ArgumentSpecValidator
from ansible_collections.cds.access.plugins.module_utils._service import session
from ansible_collections.cds.access.plugins.modules.softwaremanagement_acl import _MODULE as ACL_MODULE
from ansible_collections.cds.access.plugins.modules.softwaremanagement_acl_info import _MODULE as INFO_MODULE
from ansible_collections.cds.access.plugins.modules.softwaremanagement_rights_info import _MODULE as RIGHTS_MODULE

from ..sandbox import SECRET

__all__ = ["ACL_MODULE", "INFO_MODULE", "RIGHTS_MODULE", "FastClock", "call", "execute"]


def call(module, options, check=False):
    """The module's own result, with its warnings. An option set to None is left out."""
    validation = ArgumentSpecValidator(module.options).validate({k: v for k, v in options.items() if v is not None})
    assert not validation.error_messages
    result = module.execute(validation.validated_parameters, check, diff_mode=True)
    assert SECRET not in repr(result)
    return {"warnings": [], **result}


def execute(sandbox, tenant, module=ACL_MODULE, check=False, **options):
    """The result, as Ansible would register it. Unless told otherwise, it lets Operators read in prod."""
    grant = {"entries": [{"role": "Operators", "rights": "read"}]} if module is ACL_MODULE else {}
    result = call(module, {**sandbox.connection(tenant), "namespaces": "prod", **grant, **options}, check)
    shown = json.dumps(result)
    assert not any(token in shown for token in list(sandbox.service.tokens))
    return {"failed": False, **result}


class FastClock:
    """Makes a task's pauses pass faster, and adds up what each thread asked for."""

    def __init__(self, monkeypatch, speed=50):
        self.paused = Counter()
        pause = session.Session.pause

        def short_pause(its_session, seconds):
            self.paused[threading.current_thread()] += seconds
            pause(its_session, seconds and max(seconds / speed, 0.005))

        self.now = lambda: time.monotonic() * speed
        monkeypatch.setattr(session.Session, "pause", short_pause)
        monkeypatch.setattr(session, "time", SimpleNamespace(monotonic=self.now))

    @property
    def longest_wait(self):
        return max(self.paused.values())
