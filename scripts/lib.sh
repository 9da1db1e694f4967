# What the scripts share. It is sourced, not run.

# need COMMAND:PACKAGE... installs the Debian package of each command, or file, that is missing.
need() {
	local pair missing=() sudo=()
	for pair in "$@"; do
		command -v "${pair%%:*}" > /dev/null || [[ $pair = /* && -e ${pair%%:*} ]] || missing+=("${pair#*:}")
	done
	[ ${#missing[@]} -gt 0 ] || return 0
	if ! command -v apt-get > /dev/null; then
		echo "Install these, or their like, and try again: ${missing[*]}" >&2
		return 1
	fi
	[ "$(id -u)" = 0 ] || sudo=(sudo)
	echo "Installing ${missing[*]}" >&2
	"${sudo[@]}" apt-get update -qq
	"${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}"
}

# need_build installs what building and mounting take. SQLite is compiled from C.
need_build() {
	if ! command -v go > /dev/null; then
		echo "Go is missing: install it, and put go on the PATH." >&2
		return 1
	fi
	need gcc:build-essential fusermount3:fuse3 "$@"
	export CGO_ENABLED=1
}
