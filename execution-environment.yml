---
# An image for AWX or Automation Platform. Run `ansible-galaxy collection build` first. See docs/scale-out.md.
version: 3
images:
  base_image:
    name: quay.io/centos/centos:stream9
dependencies:
  python_interpreter:
    package_system: python3.12
    python_path: /usr/bin/python3.12
  ansible_core:
    package_pip: ansible-core~=2.19.0
  ansible_runner:
    package_pip: ansible-runner
  galaxy:
    collections:
      - name: collections/cds-access-1.5.0.tar.gz
        type: file
additional_build_files:
  - src: cds-access-1.5.0.tar.gz
    dest: collections
