#!/bin/sh
# Keeps the folder cds-journal on a branch of that name, and in it the id of the last approved commit.
#   fetch     before a run
#   push      after a run
#   approve   before apply: records that the commit at hand is approved
#   checkout  before the night's runs: switches to the last approved commit
# JOURNAL_URL is the repository, by default your origin. JOURNAL_TOKEN, if set, signs in to it.
set -eu

# The journal lies beside the inventory, wherever this is started.
if [ ! -e inventory.yml ] && [ -e "$(dirname "$0")/inventory.yml" ]; then cd "$(dirname "$0")"; fi

url=${JOURNAL_URL:-$(git remote get-url origin)}
branch=refs/heads/cds-journal

fail() { echo "$*" >&2; exit 1; }

git() {
  if [ -n "${JOURNAL_TOKEN:-}" ]; then
    # Git reads the token from the environment, so it is in no file and on no command line.
    # shellcheck disable=SC2016
    set -- -c credential.helper= -c credential.helper='!f() { echo username=token; echo "password=$JOURNAL_TOKEN"; }; f' "$@"
  fi
  command git "$@"
}

journal() { git -C cds-journal -c user.name=cds.access -c user.email=cds.access@example.invalid "$@"; }

approved() { grep -sx '[0-9a-f]\{40,64\}' cds-journal/.approved; }

is_at() { [ "$(git rev-parse HEAD)" = "$1" ] && [ -z "$(git status --porcelain)" ]; }

is_in_main() {
  git fetch --quiet "$url" HEAD || fail "The history of main could not be fetched."
  git merge-base --is-ancestor "$1" FETCH_HEAD 2> /dev/null
}

# The night knows only the approved inventory, so no other may take a block over from the journal.
drop_unapproved_takeovers() {
  for name in $(journal ls-files --others -- 'takeover_*'); do
    if ! by=$(approved) || ! grep -q "\"commit\": \"$by\"" "cds-journal/$name"; then
      rm "cds-journal/$name"
      echo "The approved inventory did not make $name, so its blocks go on standing." >&2
    fi
  done
}

fetch() {
  found=$(journal ls-remote "$url" "$branch") || return
  # Each run has a file of its own, so two jobs never conflict.
  [ -z "$found" ] || journal pull --quiet --rebase "$url" "$branch" || return
  drop_unapproved_takeovers
}

record() {
  journal add --all --force -- . "$@"  # Whatever a global ignore file says.
  journal diff --cached --quiet || journal commit --quiet --message "Record a run"
}

push() {
  record ':!takeover_*'  # A takeover waits until the fetch has shown which commit is approved.
  for pause in 0 1 2 3 5; do
    sleep "$pause"
    fetch && record || continue
    journal rev-parse --quiet --verify HEAD > /dev/null || return 0  # No run has left a file yet.
    if journal push --quiet "$url" "HEAD:$branch"; then return; fi
  done
  echo "The journal could not be pushed. To keep this run, give what follows to 'git am' on the branch cds-journal." >&2
  journal format-patch -1 --stdout
  return 1
}

approve() {
  commit=$(git rev-parse HEAD)
  is_at "$commit" || fail "Only a commit can be approved. Commit, remove or ignore these: $(git status --porcelain)"
  is_in_main HEAD || fail "This commit is not in main's history. Approve the newest merge."
  if last=$(approved) && is_in_main "$last" && ! git merge-base --is-ancestor "$last" HEAD; then
    fail "A later commit has been approved, $last. This plan is out of date."
  fi
  echo "$commit" > cds-journal/.approved
  push  # Now, or the night might take away what apply is about to grant.
}

checkout() {
  last=$(approved) || fail "No commit has been approved yet, so nothing is audited or revoked. Approve a merge."
  is_in_main "$last" || fail "The approved commit $last is not in main's history. Approve a new merge."
  git checkout --quiet --detach "$last"
  echo "The last approved commit is $last."
}

git -c init.defaultBranch=cds-journal init --quiet cds-journal
case ${1:-} in
  fetch | approve | checkout) fetch || fail "The journal could not be fetched, so the blocks are not known." ;;
  push) push ;;
  *) echo "Usage: sh journal.sh fetch|push|approve|checkout" >&2; exit 2 ;;
esac
case $1 in
  approve) approve ;;
  checkout) checkout ;;
esac
