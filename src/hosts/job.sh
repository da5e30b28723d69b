#!/bin/sh
# Runs and ends jobs: agents and hooks that must outlive the daemon. A job is a folder that holds
#
#   script    what to run            pid      a link to the wrapper's pid; making it claims the job
#   in/N      the Nth message        bell     a FIFO; a line on it means "look in in/"
#   stdin     a FIFO                 stdout, stderr
#   exit      the exit code          halted   there if the job was ended with no daemon watching
#
# Every process of a job inherits the variable CONTINUO_JOB_<folder name>=<folder>. Running jobs were
# started by earlier releases too, so that mark and these files are a stored format.
#
#   job.sh run FOLDER agent|hook LEASE STEP_SECONDS STEPS MAX_BYTES
#   job.sh end FOLDER TERM|KILL
#   job.sh halt FOLDER

job=$2
mark="CONTINUO_JOB_${job##*/}=$job"

# Prints "pid parent session marked" for each living process.
processes() {
  if [ -r /proc/self/stat ]; then
    { grep -lszxF -e "$mark" /proc/[0-9]*/environ; cat /proc/[0-9]*/stat 2>/dev/null; } | awk '
      /^\/proc\// { split($0, path, "/"); marked[path[3]] = 1; next }
      { pid = $1; sub(/^.*\) /, ""); if ($1 != "Z" && $1 != "X") print pid, $2, $4, pid in marked }'
  else
    # macOS shows no session ids, so the process group stands in.
    ps -axEww -o pid=,ppid=,pgid=,stat=,command= | MARK_NAME=${mark%%=*} MARK_VALUE=$job awk '
      $4 !~ /^Z/ { print $1, $2, $3, (index($0 " ", " " ENVIRON["MARK_NAME"] "=" ENVIRON["MARK_VALUE"] " ") > 0) }'
  fi
}

# Prints the pids of the job: those with the mark, and, since a process may clear its environment,
# their descendants and the others in their sessions. A job starts a session of its own and no process
# can join another, so none of these is a stranger. The caller ($1) and its children are left out.
members() {
  processes | awk -v self="$1" '
    { parent[$1] = $2; session[$1] = $3; if ($4) ours[$1] = 1 }
    END {
      spared[self] = 1
      do {
        grew = 0
        for (pid in ours) if (session[pid] > 1) sessions[session[pid]] = 1
        for (pid in parent) {
          if (!(pid in ours) && (parent[pid] in ours || session[pid] in sessions)) grew = ours[pid] = 1
          if (!(pid in spared) && parent[pid] in spared) grew = spared[pid] = 1
        }
      } while (grew)
      for (pid in ours) if (!(pid in spared)) print pid
    }'
}

# end SIGNAL SELF [TRIES]: signals the job and waits until none of it is left. TERM is sent once.
end() {
  pids=$(members "$2")
  tries=0
  [ -z "$pids" ] || kill -s "$1" $pids 2>/dev/null
  while [ -n "$pids" ]; do
    if [ "$tries" -lt 5 ]; then sleep 0.02; else sleep 0.2; fi
    pids=$(members "$2")
    tries=$((tries + 1))
    [ "$tries" != "${3-}" ] || return 1
    [ "$1" = TERM ] || [ -z "$pids" ] || kill -s KILL $pids 2>/dev/null
  done
  [ -s "$job/exit" ] || echo 137 2>/dev/null >"$job/exit"
  return 0
}

halt() {
  [ -s "$job/exit" ] || true 2>/dev/null >"$job/halted"
  end TERM "$1" 30 || end KILL "$1" 150
}

# Copies the messages to stdin, each once and whole, wherever the daemon that wrote them died.
pump() {
  next=1
  while :; do
    while [ -f "$job/in/$next" ]; do
      cat "$job/in/$next" || exit
      next=$((next + 1))
    done
    read -r _ <&4 || exit
  done
}

# Ends the job once no daemon has renewed the lease for STEPS looks, or sooner if it fills the disk.
watchdog() {
  missed=0 last=
  while [ "$missed" -lt "$3" ]; do
    sleep "$2" || exit
    lease=
    read -r lease <"$1"
    if [ "$lease" = "$last" ]; then missed=$((missed + 1)); else missed=0 last=$lease; fi
    # A daemon watches the size itself until the job exits, but what a hook left in the background prints on.
    [ "$missed" -gt 0 ] || [ -s "$job/exit" ] || continue
    [ $(($(wc -c <"$job/stdout") + $(wc -c <"$job/stderr"))) -le "$4" ] || break
  done
  halt "$(exec sh -c 'echo $PPID')"
}

run() {
  mkfifo -m 600 "$job/stdin" "$job/bell" 2>/dev/null
  # Read and write, so that the agent never sees the end of its input. The job is alive while stdin has a reader.
  exec 3<>"$job/stdin" 4<>"$job/bell"
  ln -s "$$" "$job/pid" 2>/dev/null || exit 0
  # The daemon waits for this to close.
  exec >/dev/null 2>&1
  (exec 3<&- 4<&- && watchdog "$2" "$3" "$4" "$5") &
  shell=sh
  ! command -v bash || shell=bash
  trap : TERM HUP INT
  if [ "$1" = agent ]; then
    (exec >"$job/stdin" 3<&- && pump) &
    "$shell" "$job/script" <&3 >>"$job/stdout" 2>>"$job/stderr" 3<&- 4<&-
  else
    "$shell" "$job/script" </dev/null >>"$job/stderr" 2>&1 3<&- 4<&-
  fi
  echo "$?" >"$job/exit"
  # The daemon watches this one file.
  touch -c "$job/stdout"
}

case $1 in
  run) run "$3" "$4" "$5" "$6" "$7" ;;
  # What outlasts half a minute of SIGKILL is in uninterruptible sleep, or another user's.
  end) if [ "$3" = KILL ]; then end KILL "$$" 150; else end TERM "$$"; fi ;;
  halt) halt "$$" ;;
  *) exit 2 ;;
esac
