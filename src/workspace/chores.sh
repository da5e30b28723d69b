# The git work on a workspace. It runs there as a job, like a hook, so it outlives the daemon and runs once.
# The daemon appends the call of one function, and sets:
#
#   KIND     linked_worktree or discrete_clone      SOURCE   a repository's path or URL
#   MIRROR   where a shared bare clone goes, if worktrees have no repository to hang from
#   BASE     the base branch, or nothing            BRANCH   the issue's branch
#   SYNC     set to fetch on reuse                  TRANSIENT  paths to delete, one on each line
#   REMOTE, MESSAGE, AUTHOR_NAME, AUTHOR_EMAIL   for a push      FORGET   set to delete the last review
#   RESCUE   the start of the names of the files that unsaved work goes to

set -eu
workspace=$PWD
job=${0%/*}

# An agent can write the repository's settings, so git must not run programs that they name.
git() { command git -c core.hooksPath=/dev/null -c core.fsmonitor=false -c gc.auto=0 -c maintenance.auto=false "$@"; }

has() { git rev-parse --quiet --verify "$1^{commit}" >/dev/null; }

contains() { git merge-base --is-ancestor "$2" "$1" 2>/dev/null; }

# The last commit of the remote's branch that the workspace has taken in or pushed.
seen() { echo "refs/continuo/seen/$BRANCH"; }

# Git's own locks make a second fetch or `worktree add` fail, not wait. This one is held until its job ends.
lock() {
  until ln -sn "$job" "$1" 2>/dev/null; do
    [ -w "${1%/*}" ] || { echo "${1%/*} is not writable." >&2; exit 1; }
    holder=$(readlink "$1") || continue
    if [ ! -d "$holder" ] || [ -s "$holder/exit" ]; then
      [ "$(readlink "$1")" != "$holder" ] || rm -f "$1"
    else
      sleep 0.1
    fi
  done
  held=$1
  trap 'rm -f "$held"' EXIT
}

lock_repository() { lock "$(cd "$(git rev-parse --git-common-dir)" && pwd -P)/continuo.lock"; }

fetch() { ! git remote get-url origin >/dev/null 2>&1 || git fetch --quiet --prune origin; }

base() {
  if [ -n "$BASE" ]; then
    set -- "refs/remotes/origin/${BASE#origin/}" "refs/heads/$BASE"
  else
    set -- refs/remotes/origin/HEAD HEAD
  fi
  for ref; do has "$ref" && echo "$ref" && return; done
  echo "The repository has no branch ${BASE:-with a commit}. Set workspace.base_branch to one that it has." >&2
  return 1
}

# Work that was pushed earlier is picked up again.
start_point() { if has "refs/remotes/origin/$BRANCH"; then echo "refs/remotes/origin/$BRANCH"; else base; fi; }

add_worktree() {
  if [ -n "$MIRROR" ]; then
    mkdir -p "$MIRROR"
    cd "$MIRROR"
    lock "$MIRROR/continuo.lock"
    git init --quiet --bare
    git remote get-url origin >/dev/null 2>&1 || git remote add origin -- "$SOURCE"
    fetch
    has refs/remotes/origin/HEAD || git remote set-head origin --auto >/dev/null 2>&1 || :
  else
    cd "$SOURCE"
    lock_repository
    fetch
  fi
  rmdir "$workspace"
  # It is still registered if someone deleted its folder.
  git worktree remove --force "$workspace" 2>/dev/null || :
  # A branch that was merged and deleted on the remote is finished with, and the issue starts anew.
  if has "$(seen)" && ! has "refs/remotes/origin/$BRANCH" && contains "$(seen)" "refs/heads/$BRANCH"; then
    git branch --quiet -D "$BRANCH"
    git update-ref -d "$(seen)"
  fi
  if ! has "refs/heads/$BRANCH"; then
    start=$(start_point)
    git branch --quiet --no-track "$BRANCH" "$start"
  fi
  git worktree add --quiet "$workspace" "$BRANCH"
}

checkout() {
  if [ "$KIND" = linked_worktree ]; then
    add_worktree
  else
    # The workflow may be in a folder below the top of its repository.
    top=$([ -d "$SOURCE" ] && cd "$SOURCE" && git rev-parse --show-toplevel 2>/dev/null) || top=$SOURCE
    git clone --quiet --no-checkout --origin origin -- "$top" .
    # A clone of a repository on this machine fetches from, and pushes to, where that one does.
    if [ -z "$MIRROR" ] && upstream=$(git -C "$top" remote get-url origin 2>/dev/null); then
      git remote set-url origin "$upstream"
      fetch
      has refs/remotes/origin/HEAD || git remote set-head origin --auto >/dev/null 2>&1 || :
    fi
    start=$(start_point)
    git checkout --quiet --no-track -B "$BRANCH" "$start"
  fi
}

clear_transient() {
  printf '%s\n' "$TRANSIENT" | while IFS= read -r path; do
    [ -n "$path" ] || continue
    parent=$(cd -P "./$(dirname -- "$path")" 2>/dev/null && pwd) || continue
    # A link on the way must not lead the deletion out of the workspace.
    case $parent/ in "$workspace"/*) rm -rf -- "$parent/$(basename -- "$path")" ;; esac
  done
}

refresh() {
  clear_transient
  [ -n "$SYNC" ] && [ -e .git ] || return 0
  lock_repository
  fetch
  [ "$(git symbolic-ref --quiet --short HEAD)" = "$BRANCH" ] || return 0
  start=$(start_point)
  git merge --quiet --ff-only "$start" >/dev/null 2>&1 || :
}

# Bundles what no remote has: commits, stashes, and the uncommitted changes as one more commit.
bundle() {
  refs=refs/continuo/${job##*/}
  export GIT_AUTHOR_NAME=Continuo GIT_AUTHOR_EMAIL=continuo@localhost GIT_COMMITTER_NAME=Continuo GIT_COMMITTER_EMAIL=continuo@localhost
  head=$(git rev-parse --quiet --verify HEAD) || head=
  tree=$(
    export GIT_INDEX_FILE="$job/index"
    rm -f "$GIT_INDEX_FILE"
    # Errors are let through for nested repositories with no commit, which get bundles of their own.
    git read-tree ${head:---empty} && { git add --all --ignore-errors 2>"$job/errors" || ! grep -qi 'permission denied\|no space' "$job/errors"; } && git write-tree
  )
  if [ -n "$head" ] && [ "$tree" = "$(git rev-parse "$head^{tree}")" ]; then
    tip=$head
  else
    tip=$(git commit-tree --no-gpg-sign ${head:+-p "$head"} -m 'Uncommitted work' "$tree")
  fi
  git update-ref "$refs/work" "$tip"

  # A worktree's other branches and its stashes stay in the repository that it hangs from.
  if [ -d .git ]; then
    for stash in $(git stash list --format=%H); do git update-ref "$refs/stash-$stash" "$stash"; done
    set -- "$1" --branches --not --remotes
  else
    set -- "$1" --not --remotes --exclude="$(git symbolic-ref --quiet --short HEAD || echo HEAD)" --branches
  fi
  file=$1
  shift
  if [ -n "$(git rev-list -n 1 --glob="$refs/*" "$@")" ]; then
    git bundle create --quiet "$file" --glob="$refs/*" "$@"
    echo "$file"
  fi
  git for-each-ref --format='delete %(refname)' "$refs" | git update-ref --stdin
}

# Prints the files that it made, and nothing if there was nothing to save.
rescue() {
  clear_transient
  [ -n "$(ls -A)" ] || return 0
  mkdir -p "${RESCUE%/*}"
  if [ ! -e .git ] || ! git rev-parse --git-dir >/dev/null 2>&1; then
    tar -czf "$RESCUE.tar.gz" --exclude=node_modules .
    echo "$RESCUE.tar.gz"
    return
  fi
  find . -name node_modules -prune -o -name .git -prune -print >"$job/repositories"
  while IFS= read -r found; do
    folder=${found%/.git}
    (
      cd "$folder"
      ! git rev-parse --git-dir >/dev/null 2>&1 || bundle "$RESCUE$(printf %s "${folder#.}" | tr / +).bundle"
    ) </dev/null
  done <"$job/repositories"
}

# The files through which agents talk to the daemon. They never enter a commit.
own_files() {
  printf '%s\n' .symphony
  for folder in .continuo .polyphony; do
    for file in plan.json workpad.md review.md; do printf '%s\n' "$folder/$file"; done
  done
}

enter_repository() {
  [ -e .git ] || { echo 'The workspace is not a git repository. Set workspace.checkout_kind.' >&2; exit 1; }
  lock_repository
  exclude=$(git rev-parse --git-path info/exclude)
  mkdir -p "${exclude%/*}"
  for file in $(own_files); do grep -qsxF "/$file" "$exclude" || printf '\n/%s\n' "$file" >>"$exclude"; done
  git fetch --quiet --prune "$REMOTE" "+refs/heads/*:refs/remotes/$REMOTE/*"
  theirs=refs/remotes/$REMOTE/$BRANCH
  name=${AUTHOR_NAME:-$(git config user.name || echo Continuo)} email=${AUTHOR_EMAIL:-$(git config user.email || echo continuo@localhost)}
  export GIT_AUTHOR_NAME="$name" GIT_AUTHOR_EMAIL="$email" GIT_COMMITTER_NAME="$name" GIT_COMMITTER_EMAIL="$email"
}

# What a person took out with a forced push must not come back, so only the commits made since are carried over.
follow_rewrite() {
  has "$theirs" && contains HEAD "$(seen)" && ! contains "$theirs" "$(seen)" || return 0
  git rebase --quiet --autostash --no-verify --onto "$theirs" "$(seen)" >/dev/null 2>&1 || { git rebase --abort || :; return 1; }
  git update-ref "$(seen)" "$theirs"
}

# Brings the workspace up to the pull request's head, as far as that loses nothing.
align() {
  enter_repository
  [ -z "$FORGET" ] || [ -L .symphony ] || rm -f .symphony/review.md
  has "$theirs" || return 0
  if [ "$(git symbolic-ref --quiet --short HEAD)" != "$BRANCH" ] && ! contains HEAD "$theirs"; then
    git checkout --quiet "$BRANCH" -- 2>/dev/null || git checkout --quiet --no-track -b "$BRANCH" "$theirs"
  fi
  follow_rewrite || return 0
  ! git merge --quiet --ff-only "$theirs" >/dev/null 2>&1 || git update-ref "$(seen)" "$theirs"
}

has_markers() { git diff --no-ext-diff --no-color "$@" | grep -q '^+<<<<<<< '; }

# A binary file gets no markers. If it is still in conflict and as we had it, nobody has chosen.
has_untouched_conflict() {
  git diff --name-only -z --diff-filter=U | tr '\0' '\n' | {
    while IFS= read -r path; do
      [ "$(git rev-parse --quiet --verify ":2:$path")" != "$(git hash-object -- "$path" 2>/dev/null)" ] || exit 0
    done
    exit 1
  }
}

commit_all() {
  if has_untouched_conflict; then echo conflict && exit; fi
  git add --all
  git reset --quiet -- $(own_files)
  if has MERGE_HEAD; then
    if has_markers --cached; then echo conflict && exit; fi
  elif git diff --cached --quiet; then
    return
  fi
  printf '%s\n' "$MESSAGE" | git commit --quiet --no-verify --file -
}

# Its last line is `pushed SHA`, `conflict`, `empty`, `rewritten` or `refused WHY`. It never forces, so no commit on the remote is ever lost.
publish() {
  enter_repository
  [ "$BRANCH" != "$BASE" ] || exit 1
  base=refs/remotes/$REMOTE/$BASE
  has "$base" || { echo "$REMOTE has no branch $BASE." >&2; exit 1; }
  if [ -d "$(git rev-parse --git-path rebase-merge)" ] || [ -d "$(git rev-parse --git-path rebase-apply)" ]; then
    git rebase --abort
    echo conflict && exit
  fi

  commit_all
  follow_rewrite || { echo rewritten && exit; }
  known=$base
  ! has "$theirs" || known="$theirs $base"
  if [ -n "$(git rev-list -n 1 --merges HEAD --not $known)" ] && has_markers "$base...HEAD"; then echo conflict && exit; fi
  # If the agent committed our files by force, its unpushed commits become one without them.
  if [ -n "$(git rev-list -n 1 HEAD --not $known -- $(own_files))" ]; then
    merged=$(git merge-base HEAD "$base")
    git reset --quiet --soft "$(git merge-base HEAD "${known%% *}")"
    contains HEAD "$merged" || echo "$merged" >"$(git rev-parse --git-path MERGE_HEAD)"
    commit_all
  fi
  if has "$theirs"; then
    git merge --quiet --no-edit --no-verify "$theirs" >/dev/null 2>&1 || { git merge --abort || :; echo conflict && exit; }
  elif git diff --quiet "$base...HEAD"; then
    echo empty && exit
  fi
  if ! git push --quiet --no-verify --no-follow-tags "$REMOTE" "HEAD:refs/heads/$BRANCH" 2>"$job/errors"; then
    grep -q 'remote rejected' "$job/errors" || { cat "$job/errors" >&2; exit 1; }
    echo "refused $(tr -s '\n ' '  ' <"$job/errors" | cut -c 1-600)" && exit
  fi
  git update-ref "$(seen)" HEAD
  echo "pushed $(git rev-parse HEAD)"
}
