---
# A tenant is no machine: every task runs on the controller, whatever the inventory says.
ansible_connection: local
ansible_become: false
ansible_python_interpreter: "{{ ansible_playbook_python }}"
