#!/bin/sh
# Keeps the folder cds-journal on a branch of that name: `sh journal.sh fetch` before a run, `sh journal.sh push` after.
# JOURNAL_URL is the repository, by default your origin. JOURNAL_TOKEN, if set, signs in to it.
set -eu

url=${JOURNAL_URL:-$(git remote get-url origin)}
branch=refs/heads/cds-journal

journal() {
  if [ -n "${JOURNAL_TOKEN:-}" ]; then
    # Git reads the token from the environment, so it is in no file and on no command line.
    # shellcheck disable=SC2016
    set -- -c credential.helper= -c credential.helper='!f() { echo username=token; echo "password=$JOURNAL_TOKEN"; }; f' "$@"
  fi
  git -C cds-journal -c user.name=cds.access -c user.email=cds.access@example.invalid "$@"
}

fetch() {
  found=$(journal ls-remote "$url" "$branch") || return
  # Each run has a file of its own, so two jobs never conflict.
  [ -z "$found" ] || journal pull --quiet --rebase "$url" "$branch"
}

push() {
  journal add --all
  journal diff --cached --quiet || journal commit --quiet --message "Record a run"
  journal rev-parse --quiet --verify HEAD > /dev/null || return 0  # No run has left a file yet.
  for pause in 0 1 2 3 5; do
    sleep "$pause"
    if fetch && journal push --quiet "$url" "HEAD:$branch"; then return; fi
  done
  echo "The journal could not be pushed. To keep this run, give what follows to 'git am' on the branch cds-journal." >&2
  journal format-patch -1 --stdout
  return 1
}

git -c init.defaultBranch=cds-journal init --quiet cds-journal
case ${1:-} in
  fetch) fetch ;;
  push) push ;;
  *) echo "Usage: sh journal.sh fetch|push" >&2; exit 2 ;;
esac
