# The chores that make, refresh and save a workspace. They come after `git.sh`, and take:
#
#   KIND     linked_worktree or discrete_clone      MIRROR     where a shared bare clone goes, if SOURCE is a URL
#   SYNC     set to fetch on reuse                  TRANSIENT  paths to delete, one on each line
#   RESCUE   the start of the names of the files that unsaved work goes to

fetch() { ! git remote get-url origin >/dev/null 2>&1 || fetch_from origin; }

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
  else
    cd "$SOURCE"
    lock_repository
  fi
  fetch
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

clone() {
  # The workflow may be in a folder below the top of its repository.
  top=$([ -d "$SOURCE" ] && cd "$SOURCE" && git rev-parse --show-toplevel 2>/dev/null) || top=$SOURCE
  if [ -d "$top" ]; then
    git clone --quiet --no-checkout --origin origin -- "$top" .
    # A clone of a repository on this machine fetches from, and pushes to, where that one does.
    if [ -z "$MIRROR" ] && upstream=$(git -C "$top" remote get-url origin 2>/dev/null); then
      git remote set-url origin "$upstream"
      fetch
    fi
  else
    # There are no settings here yet that an agent could have written.
    git_with_login clone --quiet --no-checkout --origin origin -- "$top" .
    open_courier origin "$top"
    fetch_large_files origin
  fi
  start=$(start_point)
  git checkout --quiet --no-track -B "$BRANCH" "$start"
}

checkout() { if [ "$KIND" = linked_worktree ]; then add_worktree; else clone; fi; }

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
