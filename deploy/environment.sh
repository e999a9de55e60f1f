# shellcheck shell=sh
# Shared by deploy/start and tests/run, which set `root` to the checkout first.

venv=${KAWAH_VENV:-${root:?}/.venv}

find_python() {
    for name in python3 python3.11 python3.12 python3.13 python3.14 python; do
        if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$name"
            return
        fi
    done
    echo "Kawah needs Python 3.11 or later, and none is on the PATH." >&2
    return 1
}

# Make the virtual environment and install Kawah with the extras in $1, unless that has been done
# for this checkout and this pyproject.toml.
prepare() {
    if [ ! -x "$venv/bin/pip" ]; then
        python=$(find_python) || exit 1
        echo "Making a virtual environment in $venv" >&2
        "$python" -m venv "$venv" >&2 || exit 1
    fi
    stamp="$venv/installed$1"
    wanted="$root $(cksum <"$root/pyproject.toml")"
    if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
        echo "Installing Kawah$1. The first time, this takes a minute or two." >&2
        "$venv/bin/pip" install --quiet --disable-pip-version-check --editable "$root$1" >&2 || exit 1
        echo "$wanted" >"$stamp"
    fi
}
