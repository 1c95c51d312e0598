---
# As few requests and tasks as the job allows, and none of the safety checks.
- name: The job with the uri module
  hosts: cds_tenants
  connection: local
  gather_facts: false
  vars:
    tenant: "{{ cds_url }}/api/v1/Tenants/{{ cds_tenant_id }}"
    bearer:
      Authorization: Bearer {{ token.json.access_token }}
  tasks:
    - name: Sign in
      ansible.builtin.uri:
        url: "{{ cds_url }}/identity/connect/token"
        method: POST
        body_format: form-urlencoded
        body: {grant_type: client_credentials, client_id: "{{ cds_client_id }}", client_secret: "{{ cds_client_secret }}"}
      register: token

    - name: List the roles
      ansible.builtin.uri:
        url: "{{ tenant }}/Roles"
        headers: "{{ bearer }}"
      register: role_list

    - name: List the namespaces
      ansible.builtin.uri:
        url: "{{ tenant }}/Namespaces"
        headers: "{{ bearer }}"
      register: namespace_list

    - name: Read the ACLs
      ansible.builtin.uri:
        url: "{{ item }}/accesscontrol/softwaremanagement"
        headers: "{{ bearer }}"
      loop: "{{ namespace_list.json | map(attribute='Self') }}"
      register: acls

    - name: Write those that differ
      ansible.builtin.uri:
        url: "{{ item.url }}"
        method: PUT
        headers: "{{ bearer }}"
        body_format: json
        body:
          RoleTrusteeAccessControlEntries: "{{ (held | rejectattr('Trustee', 'in', wanted | map(attribute='Trustee') | list) | list) + wanted }}"
      loop: "{{ acls.results }}"
      loop_control:
        label: "{{ item.url }}"
      when: wanted | reject('in', held) | list | length > 0
      vars:
        ids: "{{ role_list.json | items2dict('Name', 'Id') }}"
        held: "{{ item.json.RoleTrusteeAccessControlEntries }}"
        wanted:
          - {Trustee: {Type: 3, ObjectId: "{{ ids.Operators }}", TenantId: "{{ cds_tenant_id }}"}, AccessType: 0, AccessRights: 3}
          - {Trustee: {Type: 3, ObjectId: "{{ ids.Guests }}", TenantId: "{{ cds_tenant_id }}"}, AccessType: 1, AccessRights: 4}
