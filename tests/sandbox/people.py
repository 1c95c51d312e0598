"""A tenant's users, clients, automation identities, groups and claim mappings, as the service lists them."""

import uuid


class People:
    """A part of Tenant. Each `add_` method takes roles by name and returns the document, for a test to alter."""

    def __init__(self):
        self.users, self.clients, self.automation_identities, self.providers = [], [], [], []
        self.groups = {}  # by the id of each provider that has groups
        self.claims = {}  # by the id of the provider
        self.invitations = {}  # InvitationStatus by the id of each user who has not accepted
        self.memberships = {}  # groups by the id of the user
        self.withheld_lists = set()  # routes that answer 403, such as "Users" or "groupmappings"
        self.unreadable_ids = set()  # a page that holds one comes as a 207 without it
        self._made = 0

    @property
    def own_client(self):
        return {"Id": self.client_id, "Name": "Ansible", "Enabled": True, "Tags": None, "RoleIds": self.client_roles}

    @property
    def identities(self):
        mappings = [it for listed in (*self.groups.values(), *self.claims.values()) for it in listed]
        return [*self.users, self.own_client, *self.clients, *self.automation_identities, *mappings]

    def add_user(self, name, *roles, **fields):
        given, _space, surname = name.partition(" ")
        email = f"{name.lower().replace(' ', '.')}@example.com"
        usual = {"GivenName": given, "Surname": surname, "Email": email, "ContactEmail": None}
        return self._add(self.users, name, roles, usual | fields)

    def invite(self, name, *roles, status=3, **fields):
        """A user who has not accepted, and so has only the Contact fields."""
        user = self.add_user(name, *roles)
        contact = {f"Contact{key}": user[key] for key in ("GivenName", "Surname", "Email")}
        user |= dict.fromkeys(("Name", "GivenName", "Surname", "Email")) | contact | fields
        self.invitations[user["Id"]] = status
        return user

    def add_users(self, count):
        """One in ten holds Operators, and one in a hundred Tenant Contributor too."""
        for number in range(count):
            roles = ["Operators"] * (number % 10 == 0) + ["Tenant Contributor"] * (number % 100 == 0)
            self.add_user(f"Example User {number:05}", "Tenant Member", *roles)

    def add_client(self, name, *roles, **fields):
        return self._add(self.clients, name, roles, {"Enabled": True, "Tags": None, **fields})

    def add_automation_identity(self, name, *roles, **fields):
        return self._add(self.automation_identities, name, roles, {"Tags": None, **fields})

    def add_provider(self, name, has_groups=False):
        capabilities = {"Group": {"Authorize": has_groups}}
        self.providers.append({"Id": self._next_id(), "DisplayName": name, "Capabilities": capabilities})
        if has_groups:
            self.groups[self.providers[-1]["Id"]] = []
        return self.providers[-1]

    def add_group(self, name, *roles, **fields):
        """It joins the newest provider that has groups."""
        if not self.groups:
            self.add_provider("Example Directory", has_groups=True)
        return self._add([*self.groups.values()][-1], name, roles, {"Email": None, **fields})

    def add_claim(self, type_name, value, *roles):
        """It joins the newest provider."""
        provider = self.providers[-1] if self.providers else self.add_provider("Example Directory", has_groups=True)
        claim = {"Id": self._next_id(), "TypeName": type_name, "Value": value, "RoleIds": [*map(self.role_id, roles)]}
        self.claims.setdefault(provider["Id"], []).append(claim)
        return claim

    def own_row(self, identity, rights, is_denied=False):
        """An ACL's row for the user or client itself."""
        trustee = {"Type": 1 if "Surname" in identity else 2, "ObjectId": identity["Id"], "TenantId": self.id}
        return {"Trustee": trustee, "AccessType": int(is_denied), "AccessRights": rights}

    def _add(self, listed, name, roles, fields):
        listed.append({"Id": self._next_id(), "Name": name, "RoleIds": [*map(self.role_id, roles)], **fields})
        return listed[-1]

    def _next_id(self):
        self._made += 1
        return str(uuid.uuid5(uuid.NAMESPACE_OID, f"{self.id}/{self._made}"))
