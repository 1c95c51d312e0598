---
bugfixes:
  - A ``cds_settings_file`` with ``~`` or an environment variable in it is found by ``restore``, ``apply``, ``undo``
    and ``history``, as it is by ``enforce``.
  - In ``validate``, a blank or mistyped connection variable is an error of its host, with its file and line. It ended
    the run, and hid every other error.
  - Under a callback such as ``minimal`` or ``json``, a summary that fails has its lines in ``msg``.
  - The role's result has ``skipped_names`` also when the role fails before any request.
  - The playbooks ``undo`` and ``restore`` warn of a variables file that Ansible does not read.
