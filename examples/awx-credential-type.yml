---
# The input and injector configuration of a custom credential type. A field left empty counts as not set.
name: AVEVA CONNECT data services
kind: cloud
inputs:
  fields:
    - {id: url, label: URL, type: string, help_text: Empty for the primary region.}
    - {id: tenant_id, label: Tenant id, type: string}
    - {id: client_id, label: Client id, type: string}
    - {id: client_secret, label: Client secret, type: string, secret: true}
    - {id: token, label: Token, type: string, secret: true, help_text: In place of the client.}
injectors:
  env:
    CDS_URL: "{{ url }}"
    CDS_TENANT_ID: "{{ tenant_id }}"
    CDS_CLIENT_ID: "{{ client_id }}"
    CDS_CLIENT_SECRET: "{{ client_secret }}"
    CDS_TOKEN: "{{ token }}"
