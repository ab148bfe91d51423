import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { CLOUD_INIT_PACKAGES } from './cloud-init.js'
import { installerFile } from './guest.js'
import { AAVMF_CODE, OVMF_CODE, U_BOOT_ROM } from './qemu.js'

// Debian leaves the administrator's tools off an ordinary user's path.
process.env.PATH += `${delimiter}/usr/sbin${delimiter}/sbin`

const program = (name) => () =>
  process.env.PATH.split(delimiter).some((folder) => existsSync(join(folder, name)))
const file = (path) => () => existsSync(path)

/** Debian packages, each with a way to tell that it is there. */
export const DEMO_PACKAGES = {
  iproute2: program('ip'),
  ethtool: program('ethtool'),
  'qemu-system-x86': program('qemu-system-x86_64'),
  ovmf: file(OVMF_CODE),
  'busybox-static': file('/usr/share/doc/busybox-static'),
  'debian-installer-netboot-amd64': () => installerFile('linux') !== undefined,
}

export const LAB_PACKAGES = {
  ...DEMO_PACKAGES,
  'qemu-system-arm': program('qemu-system-aarch64'),
  'qemu-efi-aarch64': file(AAVMF_CODE),
  'u-boot-qemu': file(U_BOOT_ROM),
  ipxe: file('/usr/lib/ipxe/undionly.kpxe'),
  'ipxe-qemu': file('/usr/lib/ipxe/qemu'),
  'dnsmasq-base': program('dnsmasq'),
  'isc-dhcp-client': program('dhclient'),
  'isc-dhcp-relay': program('dhcrelay'),
  radvd: program('radvd'),
  exabgp: program('exabgp'),
  bird2: program('bird'),
  atftp: program('atftp'),
  'tftp-hpa': program('tftp'),
  nftables: program('nft'),
  curl: program('curl'),
  chromium: program('chromium'),
  prometheus: program('promtool'),
  bubblewrap: program('bwrap'),
  'docker-compose': program('docker-compose'),
  'systemd-container': program('systemd-nspawn'),
  ...CLOUD_INIT_PACKAGES,
}

export function missingPackages(packages) {
  return Object.keys(packages).filter((name) => !packages[name]())
}

/** Says what to install, if anything. */
export function missingTools(packages = LAB_PACKAGES) {
  const missing = missingPackages(packages)
  if (missing.length === 0) return undefined
  return `Tools are missing. Run: sudo apt-get install --no-install-recommends ${missing.join(' ')}`
}
