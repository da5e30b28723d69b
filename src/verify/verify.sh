# What a verification does around its commands. Each function runs in the workspace, at the start of a job, and takes:
#
#   COMMIT   the work                  BASE_COMMIT  what it builds on        TESTS  its test files, one on each line
#   SCRATCH  a folder for the base     UNTRACKED    a file that lists what git did not track before any command ran
#   ASIDE    a folder for ignored files  IGNORED      a file that lists what git ignored before any agent ran

set -eu
workspace=$PWD

git() { command git -c core.hooksPath=/dev/null -c core.fsmonitor=false -c gc.auto=0 -c advice.detachedHead=false "$@"; }

# An earlier command, such as a formatter, may have edited the work. What it built may be for the next one, and stays.
ready_work() {
  git reset --quiet --hard "$COMMIT"
  [ -e "$ASIDE/done" ] || set_aside
  [ ! -s "$ASIDE/list" ] || echo "Set aside, since git ignores them and they would not be handed over: $(head -n 20 "$ASIDE/list" | tr '\n' ' ')"
}

# What git ignores and was not there before the first agent. Dependencies and caches stay, since they are slow to make.
newly_ignored() {
  copied=$COPIED
  [ -f "$copied" ] || copied=/dev/null
  git ls-files -z --others --ignored --exclude-standard --directory | tr '\0' '\n' |
    grep -Ev '(^|/)(node_modules|\.?venv|vendor|target|deps|_build|__pycache__|\.(bundle|gradle|tox|yarn|pnp\..*|[a-z_]*cache|symphony|continuo|polyphony))(/|$)' |
    awk 'function holds(folder, path) { return folder == path || (folder ~ /\/$/ && index(path, folder) == 1) }
      FILENAME != "-" { old[$0]; next }
      { for (path in old) if (holds(path, $0) || holds($0, path)) next; print }' "$IGNORED" "$copied" -
}

set_aside() {
  mkdir -p "$ASIDE/files"
  [ ! -f "$IGNORED" ] || newly_ignored | while IFS= read -r path; do
    [ -e "$path" ] || [ -L "$path" ] || continue
    printf '%s\n' "${path%/}" >>"$ASIDE/list"
    mkdir -p "$ASIDE/files/$(dirname "./$path")"
    mv "./${path%/}" "$ASIDE/files/${path%/}"
  done
  : >"$ASIDE/done"
}

put_back() {
  [ ! -f "$ASIDE/list" ] || while IFS= read -r path; do
    [ -e "$ASIDE/files/$path" ] || [ -L "$ASIDE/files/$path" ] || continue
    rm -rf "./$path"
    mkdir -p "$(dirname "./$path")"
    mv "$ASIDE/files/$path" "./$path"
  done <"$ASIDE/list"
  rm -rf "$ASIDE"
}

tidy() {
  git reset --quiet --hard "$COMMIT"
  git ls-files -z --others --exclude-standard | tr '\0' '\n' | while IFS= read -r path; do
    grep -qxF -e "$path" "$UNTRACKED" || rm -rf "./$path"
  done
  put_back
  remove_scratch
}

remove_scratch() {
  [ ! -e "$SCRATCH" ] || rm -rf "$SCRATCH" 2>/dev/null || { chmod -R u+w "$SCRATCH" && rm -rf "$SCRATCH"; }
}

new_scratch() {
  remove_scratch
  mkdir "$SCRATCH"
}

# The base gets a repository of its own, which borrows the workspace's objects and nothing else.
check_out_base() {
  common=$(cd "$(git rev-parse --git-common-dir)" && pwd -P)
  format=$(git rev-parse --show-object-format)
  cd "$SCRATCH"
  [ -e .git ] || git init --quiet --object-format="$format"
  if [ -d .git ] && ! grep -qsxF "$common/objects" .git/objects/info/alternates; then
    mkdir -p .git/objects/info
    echo "$common/objects" >>.git/objects/info/alternates
    [ ! -f "$common/shallow" ] || cat "$common/shallow" >>.git/shallow
    git config lfs.storage "$common/lfs"
  fi
  git checkout --quiet --force --detach "$BASE_COMMIT"
}

# Submodules come from the workspace's copies, so no login is needed.
furnish_base() {
  check_out_base
  git config --file .gitmodules --get-regexp '^submodule\..*\.path$' 2>/dev/null | while read -r key path; do
    [ -e "$workspace/$path/.git" ] || continue
    git config "${key%.path}.url" "$workspace/$path"
    git -c protocol.file.allow=always submodule --quiet update --init -- "$path" </dev/null
  done
  [ -f "$COPIED" ] || return 0
  while IFS= read -r path; do
    [ ! -f "$workspace/$path" ] || { mkdir -p "$(dirname "./$path")" && cp -p "$workspace/$path" "./$path"; }
  done <"$COPIED"
}

# The last run may have had the change's tests in it, which are in the index and so go with the checkout.
ready_base() { check_out_base; }

ready_proof() {
  check_out_base
  printf '%s\n' "$TESTS" | tr '\n' '\0' | git --literal-pathspecs checkout --quiet "$COMMIT" --pathspec-from-file=- --pathspec-file-nul
}
