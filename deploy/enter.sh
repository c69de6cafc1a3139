#!/bin/sh
# The image's entry point: `motewalk "$@"`, after what a service needs under compose.
set -eu

# Become the owner of the working directory, the user's checkout, so that the run's folder is theirs.
# Docker makes a missing runs/ as root.
if [ -n "${RUNS:-}" ] && [ "$(id -u)" = 0 ] && [ "$(stat -c %u .)" != 0 ]; then
    [ "$(stat -c %u "$RUNS")" != 0 ] || chown "$(stat -c %u:%g .)" "$RUNS"
    exec setpriv --reuid "$(stat -c %u .)" --regid "$(stat -c %g .)" --clear-groups sh "$0" "$@"
fi

# Replicas are all alike, so each takes the first host whose key no living one has locked.
claim_host() {
    for MOTEWALK_HOST in $(seq "$HOSTS"); do
        exec 9<"$KEYS/host-$MOTEWALK_HOST"
        if flock -n 9; then
            export MOTEWALK_HOST
            return
        fi
    done
    echo "motewalk: all $HOSTS hosts are taken. Set MOTEWALK_HOSTS instead of using --scale." >&2
    exit 2
}

case "${KEYS:+${1:-}}" in
agent) claim_host; user="host-$MOTEWALK_HOST" ;;
medium | coordinator) user=$1 ;;
*) exec motewalk "$@" ;;
esac
MOTEWALK_BROKER="mqtt://$user:$(cat "$KEYS/$user")@$BROKER"
export MOTEWALK_BROKER
exec motewalk "$@"
