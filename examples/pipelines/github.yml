---
# Save this as .github/workflows/cds.yml. A private repository needs GitHub Enterprise Cloud: see docs/pipelines.md.
# Make two environments that only main may use:
#   cds           has the secret VAULT_PASSWORD, and no reviewers
#   cds-approval  has required reviewers, prevents self-review, and has no secret
name: Software management access
run-name: ${{ inputs.action }} ${{ inputs.target }} ${{ inputs.reason }}  # What the approver of an undo sees.

"on":
  pull_request:
  push:
    branches: [main]
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:
    inputs:
      action: {description: What to do, type: choice, options: [block, undo]}
      target: {description: "The roles to block in every tenant, or the id of the run to undo", required: true}
      reason: {description: Why, required: true}

permissions: {}

env:
  ANSIBLE_COLLECTIONS_PATH: collections

jobs:
  validate:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    permissions: {contents: read}
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1  # v7.0.1
        with: {persist-credentials: false}
      - uses: actions/setup-python@6d4fd22b20465ccc0f7354476588e8df7c9ca0e0  # v7.1.0
        with: {python-version: "3.13"}
      - run: pip install -r requirements.txt
      - run: ansible-playbook -i inventory.yml cds.access.validate

  plan:
    if: github.event_name == 'push'
    runs-on: ubuntu-latest
    environment: cds
    permissions: {contents: read}
    outputs:
      digest: ${{ steps.page.outputs.digest }}
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1  # v7.0.1
        with: {persist-credentials: false}
      - uses: actions/setup-python@6d4fd22b20465ccc0f7354476588e8df7c9ca0e0  # v7.1.0
        with: {python-version: "3.13"}
      - run: pip install -r requirements.txt && (umask 077; printenv VAULT_PASSWORD > vault-password)
        env: {VAULT_PASSWORD: "${{ secrets.VAULT_PASSWORD }}"}
      - run: sh journal.sh fetch
        env: {JOURNAL_TOKEN: "${{ github.token }}"}
      - run: ansible-playbook -i inventory.yml --vault-password-file vault-password cds.access.plan
      # plan.md names people, and whoever can read the repository can read this page. Keep the repository private.
      - name: Show the plan to the approver
        id: page
        if: "!cancelled()"
        run: |
          cat cds-plan/plan.md >> "$GITHUB_STEP_SUMMARY"
          sed -n 's/^Made on .*\([0-9a-f]\{64\}\).$/digest=\1/p' cds-plan/plan.md >> "$GITHUB_OUTPUT"
      - uses: actions/upload-artifact@cf430e030ddbb5b0abf93d22962f4752f3646cd9  # v7.0.2
        with: {name: plan, path: cds-plan, retention-days: 30}

  # The wait is a job of its own, so that it holds up no block. A newer plan cancels an older plan's wait.
  approve:
    needs: plan
    if: "!cancelled() && (needs.plan.result == 'success' || inputs.action == 'undo')"
    runs-on: ubuntu-latest
    environment: cds-approval
    concurrency: {group: "cds-approval-${{ inputs.target }}", cancel-in-progress: true}
    permissions: {actions: read}
    outputs:
      by: ${{ steps.who.outputs.by }}
    steps:
      - name: Check that a person approved  # An environment with no reviewers lets every job pass.
        id: who
        run: |
          gh api "repos/$GITHUB_REPOSITORY/actions/runs/$GITHUB_RUN_ID/approvals" > reviews.json
          by=$(python3 -c 'import json; print(*{
            review["user"]["login"] for review in json.load(open("reviews.json")) for place in review["environments"]
            if review["state"] == "approved" and review["user"]["type"] == "User" and place["name"] == "cds-approval"})')
          echo "by=${by:?Nobody has approved. Give the environment cds-approval required reviewers.}" >> "$GITHUB_OUTPUT"
        env: {GH_TOKEN: "${{ github.token }}"}

  write:
    needs: [plan, approve]
    if: "!cancelled() && (needs.approve.result == 'success' || github.event_name == 'schedule' || inputs.action == 'block')"
    runs-on: ubuntu-latest
    environment: cds
    concurrency: {group: cds-write, queue: max}  # One at a time, and none that waits is dropped.
    permissions:
      contents: write  # For the branch cds-journal. Protect main from this token.
    env:
      ANSIBLE_VAULT_PASSWORD_FILE: vault-password
      TARGET: ${{ inputs.target }}
      REASON: ${{ inputs.reason }}
      APPROVER: ${{ needs.approve.outputs.by }}
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1  # v7.0.1
        with: {persist-credentials: false, fetch-depth: 0}
      - uses: actions/setup-python@6d4fd22b20465ccc0f7354476588e8df7c9ca0e0  # v7.1.0
        with: {python-version: "3.13"}
      - run: pip install -r requirements.txt && (umask 077; printenv VAULT_PASSWORD > vault-password)
        env: {VAULT_PASSWORD: "${{ secrets.VAULT_PASSWORD }}"}
      - if: github.event_name == 'push'
        uses: actions/download-artifact@9000827ccba6bdab643e8b6fd33ac0654aef8333  # v8.0.2
        with: {name: plan, path: cds-plan}
      - name: Get the journal  # At night, this also switches to the last approved commit.
        id: journal
        run: |
          case $EVENT in
            push) sh journal.sh approve ;;
            schedule) sh journal.sh checkout ;;
            undo) sh journal.sh fetch ;;
            block) sh journal.sh fetch || echo "The block goes on without the earlier journal." ;;
          esac
        env: {JOURNAL_TOKEN: "${{ github.token }}", EVENT: "${{ inputs.action || github.event_name }}"}

      - name: Apply the approved plan
        if: github.event_name == 'push'
        run: >-
          REASON="$(git log -1 --format=%s) (approved by $APPROVER)"
          ansible-playbook -i inventory.yml cds.access.apply -e cds_plan=cds-plan/plan.json
          -e 'cds_plan_digest={{ lookup("env", "DIGEST") }}' -e 'cds_reason={{ lookup("env", "REASON") | string }}'
        env: {DIGEST: "${{ needs.plan.outputs.digest }}"}

      - name: Block the role
        if: inputs.action == 'block'
        run: >-
          ansible-playbook -i inventory.yml cds.access.block
          -e 'softwaremanagement_blocked={{ query("env", "TARGET") }}' -e 'cds_reason={{ lookup("env", "REASON") | string }}'

      - name: Undo the run  # Only by its id, since "last" can change while the approval waits.
        if: inputs.action == 'undo'
        run: |
          [[ $TARGET =~ ^[0-9][-.0-9A-Za-z]+$ && $REASON ]] || { echo "Give the id of a run, and a reason."; exit 1; }
          REASON="$REASON (approved by $APPROVER)" ansible-playbook -i inventory.yml cds.access.undo \
            -e "cds_run=$TARGET" -e 'cds_reason={{ lookup("env", "REASON") | string }}'

      - name: Check every tenant  # It fails on an outage or a mistake, and not on drift.
        if: github.event_name == 'schedule'
        run: ansible-playbook -i inventory.yml cds.access.audit -e cds_fail_on=error
      - name: Report drift  # It fails on drift, also while another tenant is down.
        if: "!cancelled() && github.event_name == 'schedule' && steps.journal.outcome == 'success'"
        run: |
          cat cds-report/drift.md >> "$GITHUB_STEP_SUMMARY"
          python -c 'import json, sys; report = json.load(open("cds-report/drift.json")); totals = report["totals"]
          sys.exit(any([totals["differences"], totals["tenants"]["in_doubt"], report["breaches"]]))'
      - name: Take away what the approved baseline does not give
        if: "!cancelled() && github.event_name == 'schedule' && steps.journal.outcome == 'success'"
        run: GITHUB_SHA=$(git rev-parse HEAD) ansible-playbook -i inventory.yml cds.access.enforce -e cds_revoke_only=true

      - if: always()
        run: sh journal.sh push
        env: {JOURNAL_TOKEN: "${{ github.token }}"}
