---
# Save this as .gitlab-ci.yml. It needs GitLab Premium: see docs/pipelines.md. Add a nightly schedule, protect the
# environment cds-approval so that only approvers are allowed to deploy to it, and make two protected variables:
#   ANSIBLE_VAULT_PASSWORD_FILE  of type File, with the Vault password
#   JOURNAL_TOKEN                a masked project token with the role Developer and the scope write_repository
spec:
  inputs:
    action: {description: What to do, options: [block, undo], default: block}
    target: {description: "The roles to block in every tenant, or the id of the run to undo", default: ""}
    reason: {description: Why, default: ""}
---
workflow:
  auto_cancel: {on_new_commit: none}  # Or a merge would cancel a block that waits.

variables:
  ANSIBLE_COLLECTIONS_PATH: collections
  GIT_DEPTH: "0"  # To find the approved commit in the history.
  JOURNAL_URL: $CI_PROJECT_URL.git
  # Inputs reach the scripts only this way, so that neither GitLab nor the shell expands them.
  ACTION: {value: "$[[ inputs.action ]]", expand: false}
  TARGET: {value: "$[[ inputs.target ]]", expand: false}
  REASON: {value: "$[[ inputs.reason ]]", expand: false}

default:
  image: python:3.13
  before_script:
    - pip install -r requirements.txt

.on_merge:
  rules:
    - if: $CI_PIPELINE_SOURCE == "push" && $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH

.nightly:
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule" && $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH

.on_undo:
  rules:
    - if: $CI_PIPELINE_SOURCE == "web" && $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $ACTION == "undo"

# The wait is a job of its own, so that it holds up no block.
.approval:
  when: manual
  allow_failure: false
  environment: cds-approval
  before_script:
    - echo "APPROVER=$GITLAB_USER_LOGIN" > approval.env
  artifacts: {reports: {dotenv: approval.env}, expire_in: 30 days}

.writes:
  resource_group: cds-write  # One at a time.
  after_script:  # For a run that fails. GitLab ignores an error here, so each script ends with a push too.
    - sh journal.sh push

validate:
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  script:
    - ansible-playbook -i inventory.yml cds.access.validate

# plan.md names people, and whoever can read this job can read it. Keep the project private.
plan:
  extends: .on_merge
  script:
    - sh journal.sh fetch
    - ansible-playbook -i inventory.yml cds.access.plan
  after_script:
    - cat cds-plan/plan.md
  artifacts: {paths: [cds-plan], access: developer, expire_in: 30 days}

# The digest is taken here, so that a plan that is made again later is not the approved one.
approve:
  extends: [.on_merge, .approval]
  needs: [plan]
  script:
    - sed -n 's/^Made on .*\([0-9a-f]\{64\}\).$/DIGEST=\1/p' cds-plan/plan.md >> approval.env

apply:
  extends: [.on_merge, .writes]
  needs: [plan, approve]
  script:
    - sh journal.sh approve
    - >-
      REASON="$(git log -1 --format=%s) (approved by $APPROVER)"
      ansible-playbook -i inventory.yml cds.access.apply -e cds_plan=cds-plan/plan.json
      -e 'cds_plan_digest={{ lookup("env", "DIGEST") }}' -e 'cds_reason={{ lookup("env", "REASON") | string }}'
    - sh journal.sh push

block:
  extends: .writes
  rules:
    - if: $CI_PIPELINE_SOURCE == "web" && $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $ACTION == "block"
  script:
    - sh journal.sh fetch || echo "The block goes on without the earlier journal."
    - >-
      ansible-playbook -i inventory.yml cds.access.block
      -e 'softwaremanagement_blocked={{ query("env", "TARGET") }}' -e 'cds_reason={{ lookup("env", "REASON") | string }}'
    - sh journal.sh push

# For the approver to read. An undo goes only by an id, since "last" can change while the approval waits.
show_undo:
  extends: .on_undo
  before_script: []
  script:
    - '[[ $TARGET =~ ^[0-9][-.0-9A-Za-z]+$ && $REASON ]] || { echo "Give the id of a run, and a reason."; exit 1; }'
    - echo "undo $TARGET $REASON"

approve_undo:
  extends: [.on_undo, .approval]
  needs: [show_undo]
  script:
    - echo Approved

undo:
  extends: [.on_undo, .writes]
  needs: [approve_undo]
  script:
    - sh journal.sh fetch
    - >-
      REASON="$REASON (approved by $APPROVER)" ansible-playbook -i inventory.yml cds.access.undo
      -e "cds_run=$TARGET" -e 'cds_reason={{ lookup("env", "REASON") | string }}'
    - sh journal.sh push

# It fails on an outage or a mistake, and not on drift.
audit:
  extends: [.nightly, .writes]
  script:
    - sh journal.sh checkout
    - ansible-playbook -i inventory.yml cds.access.audit -e cds_fail_on=error
    - sh journal.sh push
  artifacts: {paths: [cds-report], when: always, access: developer}

# It fails on drift, also while another tenant is down.
drift:
  extends: .nightly
  needs: [audit]
  when: always
  before_script: []
  script:
    - cat cds-report/drift.md
    - |
      python -c 'import json, sys; report = json.load(open("cds-report/drift.json")); totals = report["totals"]
      sys.exit(any([totals["differences"], totals["tenants"]["in_doubt"], report["breaches"]]))'

revoke:
  extends: [.nightly, .writes]
  needs: [audit]
  when: always
  script:
    - sh journal.sh checkout
    - CI_COMMIT_SHA=$(git rev-parse HEAD) ansible-playbook -i inventory.yml cds.access.enforce -e cds_revoke_only=true
    - sh journal.sh push
