#!/bin/bash
# Installs or upgrades the gateway agent, from a checkout or from the offline bundle.
# Each run builds a release beside the one in use, and the link `current` moves only once that release works.
set -euo pipefail
umask 022
PATH="$PATH:/usr/sbin:/sbin"

usage() {
    cat <<'TEXT'
usage: sudo install.sh [--extras LIST] [--python PROGRAM] [--root FOLDER]

  --extras LIST     any of serial,adxl345,audio,modbus,opcua,formats,remote,monitor,train, or none;
                    by default those already installed
  --python PROGRAM  Python 3.11 or later; by default /usr/bin/python3
  --root FOLDER     install under this folder, and leave the running system alone
TEXT
}

say() { echo "$*" >&2; }
die() {
    say "install.sh: $*"
    exit 1
}

read_options() {
    root="" python=/usr/bin/python3 extras=""
    while (($#)); do
        case $1 in
        -h | --help) usage && exit ;;
        --extras | --python | --root) [[ -n ${2:-} ]] || die "$1 needs a value; see --help" ;;&
        --extras) extras=$2 ;;
        --python) python=$2 ;;
        --root) root=$(realpath -m -- "$2") && root=${root%/} ;;
        *) die "unknown option '$1'; see --help" ;;
        esac
        shift 2
    done
    here=$(dirname "$(realpath "$0")") home=$root/opt/wearline config=$root/etc/wearline/gateway.yaml
    [[ -n $extras ]] || extras=$(cat "$home/current/extras" 2>/dev/null || echo none)
    local known='(serial|adxl345|audio|modbus|opcua|formats|remote|monitor|train)'
    [[ $extras =~ ^(none|$known(,$known)*)$ ]] || die "--extras '$extras': choose from $(tr '|' , <<<"${known:1:-1}") or none"
}

has_extra() { [[ ,$extras, == *,$1,* ]]; }
is_bundle() { [[ -d $here/wheels ]]; }

check_system() {
    [[ -n $root || $EUID == 0 ]] || die "this needs root; run it with sudo"
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
        die "$python is not Python 3.11 or later; use Debian 12 or later, or name another with --python"
    "$python" -c 'import sys; sys.exit(sys.maxsize < 2**32)' ||
        die "this is a 32-bit system, for which numpy has no wheels; install the 64-bit Raspberry Pi OS"
    command -v systemd-sysusers >/dev/null || die "systemd-sysusers is missing; run: apt install systemd"
    if is_bundle; then
        (cd "$here" && sha256sum --check --quiet SHA256SUMS >&2) || die "the bundle in $here is damaged; copy it again"
    elif [[ ! -f $here/../pyproject.toml ]]; then
        die "$here is neither in a checkout nor a whole bundle; copy it again"
    fi
    if has_extra adxl345; then
        spidev=$("$python" -I -c 'import spidev; print(spidev.__file__)' 2>/dev/null) ||
            die "adxl345 needs Debian's spidev, as there is no wheel of it; run: apt install python3-spidev"
    fi
}

build_release() {
    local wanted pip=("$release/bin/python" -I)
    wanted=$(tr , '\n' <<<"$extras" | sed '/^adxl345$/d; /^none$/d' | paste -sd,)
    # No compiling of everything, which is slow on a Pi: test_release leaves bytecode for what the agent imports.
    local options=(install --no-compile --quiet --disable-pip-version-check --only-binary :all:)
    # Each release is a new environment, so sources from other packages are installed into every one.
    local wheel added=()
    for wheel in "$root"/etc/wearline/sources/*.whl; do
        if [[ -f $wheel ]]; then added+=("$wheel"); fi
    done
    if is_bundle; then
        "$python" -m venv --without-pip "$release" >&2 || die "cannot make a Python environment in $release"
        local wheels=("$here"/wheels/pip-*.whl)
        "${pip[@]}" "${wheels[0]}/pip" --isolated "${options[@]}" --no-index --find-links "$here/wheels" \
            --constraint "$here/requirements.lock" "wearline${wanted:+[$wanted]}" "${added[@]}" >&2 ||
            die "pip failed; check the free space, and that the bundle is for $(uname -m), $("$python" -V) and '$extras'"
    else
        "$python" -m venv "$release" >&2 || die "cannot make a Python environment; run: apt install python3-venv"
        "${pip[@]}" -m pip "${options[@]}" --constraint "$here/../requirements.lock" \
            "$(dirname "$here")${wanted:+[$wanted]}" "${added[@]}" >&2 ||
            die "pip failed; check the network and the free space, or use the offline bundle"
    fi
    # That one module only: the system's other packages could shadow the locked ones.
    if has_extra adxl345; then ln -s "$spidev" "$release"/lib/python3*/site-packages/; fi
    cp -r "$here/system" "$release/"
    echo "$extras" >"$release/extras"
}

# Whether a release can read this gateway's configuration and models. Opens neither the state nor the link.
accepts_config() {
    "$1/bin/python" -I - "$config" <<'PYTHON'
import pathlib, sys
from agent.config.loading import load_config
from agent.runtime.setup import set_up
try:
    config = load_config(pathlib.Path(sys.argv[1]))
    for machine in config.machines:
        set_up(machine)
    if getattr(config, "operator_key", None):
        from agent.remote.signing import verifier
        verifier(config.operator_key)
except Exception as error:
    sys.exit(str(error))
PYTHON
}

test_release() {
    "$release/bin/wearline" run --help >/dev/null || die "the new release does not start"
    if has_extra audio; then
        "$release/bin/python" -I -c 'import sounddevice' 2>/dev/null ||
            die "audio needs PortAudio; run: apt install libportaudio2"
    fi
    if [[ -f $config ]] && ! accepts_config "$release"; then
        ! accepts_config "$home/current" 2>/dev/null || die "the new release refuses $config, as it says above"
        say "Mend that before you start the agent."
    fi
}

# Makes what is missing. What exists keeps its content, owner and mode.
make_user_and_folders() {
    install -D -m 644 "$here/system/sysusers.conf" "$root/etc/sysusers.d/wearline.conf"
    systemd-sysusers ${root:+"--root=$root"} wearline.conf >&2
    local uid gid owner=() group=()
    IFS=: read -r _ _ uid gid _ < <(grep '^wearline:' "$root/etc/passwd")
    if ((EUID == 0)); then owner=(-o "$uid") group=(-g "$gid"); fi
    [[ -e $root/var/lib/wearline ]] || install -d -m 750 "${owner[@]}" "${group[@]}" "$root/var/lib/wearline"
    # Set-group-id, so that passwords and models put here belong to the agent's group.
    [[ -e $root/etc/wearline ]] || install -d -m 2750 "${group[@]}" "$root/etc/wearline"
    [[ -e $config ]] || install -m 640 "${group[@]}" "$here/gateway.yaml" "$config"
}

# Under --root there is no service to manage, unless $WEARLINE_SYSTEMCTL names a program that does it.
service_manager() {
    if [[ -n ${WEARLINE_SYSTEMCTL:-} ]]; then
        "$WEARLINE_SYSTEMCTL" "$@"
    elif [[ -z $root && -d /run/systemd/system ]]; then
        systemctl "$@"
    else
        [[ $1 != is-active ]]
    fi
}

switch_to() {
    install -D -m 644 "$1/system/wearline.service" "$root/etc/systemd/system/wearline.service"
    install -D -m 644 "$1/system/udev.rules" "$root/etc/udev/rules.d/90-wearline.rules"
    mkdir -p "$root/usr/local/bin"
    ln -sfn "releases/${1##*/}" "$home/next"
    sync -f "$home" # the release is on the card before the link names it
    mv -T "$home/next" "$home/current"
    ln -sfn "$home/current/bin/wearline" "$root/usr/local/bin/wearline"
    service_manager daemon-reload
}

undo() {
    set +e
    if [[ $home/current -ef $release ]]; then
        if [[ -n $former ]]; then switch_to "$former"; else rm -f "$home/current" "$root/usr/local/bin/wearline"; fi
        if $was_running; then service_manager restart wearline || say "The former release did not start either."; fi
    fi
    [[ $home/current -ef $release ]] || rm -rf "$release"
    [[ -z $former ]] || say "The former release stays installed."
}

read_options "$@"
check_system
mkdir -p "$home/releases"
exec 9<"$home"
flock --nonblock 9 || die "another install.sh is running; wait for it"
former=$(realpath -e "$home/current" 2>/dev/null || true) was_running=false
release=$(mktemp -d "$home/releases/$(date -u +%Y%m%d)-XXXX")
trap undo EXIT
trap 'exit 1' INT TERM HUP
chmod 755 "$release"

say "Installing into $release, with extras: $extras ..."
build_release
test_release
make_user_and_folders
if service_manager is-active --quiet wearline; then was_running=true; fi
switch_to "$release"
# The unit is Type=notify, so this returns only once the agent has opened its state and is ready.
if $was_running; then
    service_manager restart wearline || die "the new release did not start; see: journalctl -u wearline"
fi
trap - EXIT

for old in "$home"/releases/*; do
    [[ $old -ef $release || $old -ef $former ]] || rm -rf "$old"
done
if [[ -z $root ]] && udevadm control --reload 2>/dev/null; then
    udevadm trigger --subsystem-match=spidev --subsystem-match=iio || say "Reboot to give the agent its sensors."
fi
echo "$("$release/bin/wearline" --version) is installed."
$was_running || say "Next: edit $config, then run
    sudo -u wearline wearline check -c $config
    sudo systemctl enable --now wearline"
