#!/bin/sh
# Keeps the folder cds-journal on a branch of that name, and in it the id of the last approved commit.
#   fetch     before a run
#   push      after a run
#   approve   before apply: records that the commit at hand is approved, by APPROVER or else by you
#   checkout  before the night's runs: switches to the last approved commit
# JOURNAL_URL is the repository, by default your origin. JOURNAL_TOKEN, if set, signs in to it.
set -eu

case ${1:-} in
  fetch | push | approve | checkout) ;;
  *) echo "Usage: sh journal.sh fetch|push|approve|checkout" >&2; exit 2 ;;
esac

# The journal lies beside the inventory, wherever this is started.
if [ ! -e inventory.yml ] && [ -e "$(dirname "$0")/inventory.yml" ]; then cd "$(dirname "$0")"; fi

url=${JOURNAL_URL:-$(git remote get-url origin)}
if [ -d "$url" ]; then url=$(cd "$url" && pwd); fi
branch=refs/heads/cds-journal
published=refs/remotes/origin/cds-journal
pauses="0 1 2 3 5"

fail() { echo "$*" >&2; exit 1; }

git() {
  if [ -n "${JOURNAL_TOKEN:-}" ]; then
    # Git reads the token from the environment, so it is in no file and on no command line.
    # shellcheck disable=SC2016
    set -- -c credential.helper= -c credential.helper='!f() { echo username=token; echo "password=$JOURNAL_TOKEN"; }; f' "$@"
  fi
  if [ -n "${CI_SERVER_TLS_CA_FILE:-}" ] && [ -n "${CI_SERVER_URL:-}" ]; then
    # GitLab's runner trusts a private certificate authority only for its own clone.
    set -- -c "http.$CI_SERVER_URL.sslCAInfo=$CI_SERVER_TLS_CA_FILE" "$@"
  fi
  command git "$@"
}

# With --git-dir, git never falls back on the outer repository.
journal() {
  git -C cds-journal --git-dir=.git -c core.quotePath=false -c user.name=cds.access -c user.email=cds.access@example.invalid "$@"
}

has_commit() { journal rev-parse --quiet --verify HEAD > /dev/null; }

# The file must hold one id and nothing else. Of two between conflict markers, neither counts.
approved() {
  [ -f cds-journal/.approved ] && tr -d ' \t\r\n' < cds-journal/.approved | grep -x -e '[0-9a-f]\{40\}' -e '[0-9a-f]\{64\}'
}

is_at() { [ "$(git rev-parse HEAD)" = "$1" ] && [ -z "$(git status --porcelain)" ]; }

fetch_main() { git fetch --quiet "$url" HEAD || fail "The history of main could not be fetched."; }

is_in_main() { git merge-base --is-ancestor "$1" FETCH_HEAD 2> /dev/null; }

# "set -e" does not reach into a function whose status is tested, so from here on each step checks its own.

restore_missing_files() { journal ls-files -z --deleted | journal checkout-index -z --stdin; }

# Commits this folder's new and grown files. Only an approval changes .approved, and a deleted file comes back.
record() {
  rm -f cds-journal/.approved && restore_missing_files || return
  journal add --all --force -- . "$@" || return  # Whatever a global ignore file says.
  journal diff --cached --quiet || journal commit --quiet --message "Record a run"
}

# Unlike with --abort, no file is lost that came since the rebase stopped.
leave_rebase() {
  journal symbolic-ref --quiet HEAD > /dev/null && return
  journal rebase --quit 2> /dev/null || true
  journal symbolic-ref HEAD "$branch" && journal reset --quiet && journal checkout-index --all --force
}

# Puts this folder's runs on top of the published ones. Each run has a file of its own, so they seldom conflict.
catch_up() {
  if has_commit && journal diff --quiet "$published...HEAD" -- .approved 2> /dev/null &&
    journal rebase --quiet "$published" > /dev/null 2>&1; then
    return
  fi
  # Take all that is published, and keep what this folder has beyond that. A run's file only grows.
  leave_rebase && journal reset --quiet "$published" || return
  journal diff --name-only --diff-filter=M | while read -r name; do
    [ "$(wc -c < "cds-journal/$name")" -gt "$(journal cat-file -s "HEAD:$name")" ] || rm "cds-journal/$name"
  done
  rm -f cds-journal/.approved && restore_missing_files
}

# The night knows only the approved inventory, so no other may take a block over from the journal.
drop_unapproved_takeovers() {
  journal ls-files --others -- '*takeover_*' | while read -r name; do
    if ! by=$(approved) || ! grep -q "\"commit\": \"$by\"" "cds-journal/$name"; then
      rm "cds-journal/$name" || exit
      echo "The approved inventory did not make $name, so its blocks go on standing." >&2
    fi
  done
}

fetch() {
  leave_rebase && record ':!*takeover_*' || return  # A takeover waits until it is known which commit is approved.
  found=$(journal ls-remote "$url" "$branch") || return
  if [ -n "$found" ]; then
    journal fetch --quiet "$url" "+$branch:$published" && catch_up || return
  fi
  drop_unapproved_takeovers
}

push() {
  for pause in $pauses; do
    sleep "$pause"
    fetch && record || continue
    has_commit || return 0  # No run has left a file yet.
    if journal push --quiet "$url" "HEAD:$branch"; then return; fi
  done
  echo "The journal could not be pushed. To keep this run, give what follows to 'git am' on the branch cds-journal." >&2
  journal format-patch --stdout --root HEAD --not --remotes
  return 1
}

require_no_later_approval() {
  fetch_main
  is_in_main HEAD || fail "This commit is not in main's history. Approve the newest merge."
  if last=$(approved); then
    if is_in_main "$last" && ! git merge-base --is-ancestor "$last" HEAD; then
      fail "A later commit has been approved, $last. This plan is out of date."
    fi
  elif [ -e cds-journal/.approved ] && [ "$commit" != "$(git rev-parse FETCH_HEAD)" ]; then
    fail "cds-journal/.approved cannot be read, so a later commit may have been approved. Approve the newest merge."
  fi
}

# Prints the id of a commit that is on no branch here, so that a refused approval leaves nothing behind.
commit_approval() {
  parent=$(journal rev-parse --quiet --verify HEAD) || true
  file=$(echo "$commit" | journal hash-object -w --stdin)
  tree=$({
    [ -z "$parent" ] || journal ls-tree "$parent" | grep -v '[[:space:]]\.approved$' || true
    printf '100644 blob %s\t.approved\n' "$file"
  } | journal mktree)
  journal commit-tree ${parent:+-p "$parent"} -m "Approve $commit (approved by $approver)" "$tree"
}

# It is published now, or the night might take away what apply is about to grant.
approve() {
  commit=$(git rev-parse HEAD)
  approver=${APPROVER:-$(git config user.email || id -un)}
  is_at "$commit" || fail "Only a commit can be approved. Commit, remove or ignore these: $(git status --porcelain)"
  for pause in $pauses; do
    sleep "$pause"
    fetch || continue
    require_no_later_approval
    approval=$(commit_approval)
    if journal push --quiet "$url" "$approval:$branch"; then
      journal update-ref "$published" "$approval"
      catch_up
      return
    fi
  done
  fail "The approval could not be pushed, so nothing is approved. Approve again."
}

checkout() {
  [ -e cds-journal/.approved ] || fail "No commit has been approved yet, so nothing is audited or revoked. Approve a merge."
  last=$(approved) || fail "cds-journal/.approved cannot be read, so nothing is audited or revoked. Approve the newest merge."
  fetch_main
  is_in_main "$last" || fail "The approved commit $last is not in main's history. Approve a new merge."
  git checkout --quiet --detach "$last"
  echo "The last approved commit is $last."
}

if [ -e cds-journal/.git/HEAD ]; then
  git init --quiet cds-journal  # A copy may have lost the empty folders.
else
  # Two repositories can exchange commits only if they have the same kind of ids.
  format=$(git rev-parse --show-object-format 2> /dev/null) || format=sha1
  git -c init.defaultBranch=cds-journal init --quiet --object-format="$format" cds-journal
fi
[ "$1" = push ] || fetch || fail "The journal could not be fetched, so the blocks are not known."
[ "$1" = fetch ] || "$1"
