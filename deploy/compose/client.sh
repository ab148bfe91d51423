#!/bin/sh
# Plays a UEFI machine's network boot with BusyBox alone, and exits 0 if every step works.
# It replaces the addresses of eth0, so run it only in a container or a network namespace.
set -eu

# For each step.
WAIT_SECONDS=${WAIT_SECONDS:-30}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fail() {
  echo "The boot failed: $1" >&2
  exit 1
}

# udhcpc tells a lease only to a script. Each value goes to a file, so that none is read as code.
cat >"$work/on-lease" <<'END'
#!/bin/sh
[ "$1" = bound ] || exit 0
cd "${0%/*}"
echo "$ip/$mask" >address
echo "${siaddr:-$serverid}" >server
echo "${boot_file:-$bootfile}" >file
END
chmod +x "$work/on-lease"

# Options 93, 94 and 97 of RFC 4578: x86_64 UEFI, UNDI 3.16 and a UUID.
lease() {
  udhcpc -f -q -n -i eth0 -t "$WAIT_SECONDS" -T 1 -s "$work/on-lease" -O bootfile \
    -V PXEClient:Arch:00007:UNDI:003016 -x 93:0007 -x 94:010310 \
    -x 97:000123456789abcdef0123456789abcdef "$@" ||
    fail "no DHCP server answered. Aglet's log says why."
  read -r address <"$work/address"
  read -r server <"$work/server"
  read -r file <"$work/file"
  [ -n "$file" ] || fail 'the lease names no boot file. Set allowPxe in the record.'
}

ip -4 address flush dev eth0
lease
ip address add "$address" dev eth0
echo "DHCP: leased $address, and told to get $file from $server"

timeout "$WAIT_SECONDS" tftp -g -b 1468 -r "$file" -l "$work/loader" "$server" ||
  fail "TFTP did not deliver $file."
[ "$(head -c 2 "$work/loader")" = MZ ] || fail "$file is not an EFI program."
echo "TFTP: got iPXE, $(wc -c <"$work/loader") bytes"

# iPXE asks again under its user class (77), and lists HTTP, bzImage and EFI among its features (175).
lease -x 77:69505845 -x 175:130101180101240101
echo "DHCP: told to run $file"

timeout "$WAIT_SECONDS" wget -q -O "$work/script" "$file" || fail "HTTP did not deliver $file."
[ "$(head -n 1 "$work/script")" = '#!ipxe' ] || fail "$file is not an iPXE script."
echo 'HTTP: got the script'
cat "$work/script"
echo 'The boot worked.'
