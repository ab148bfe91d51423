import { execFileSync } from 'node:child_process'
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

const INSTALLER_IMAGES = '/usr/lib/debian-installer/images'

export const COMMAND_LINE = /kernel command line: \[(.*)\]/
export const BIOS_DISK_TEXT = 'booted from the disk'
export const UEFI_DISK_TEXT = 'GNU GRUB'

const INIT = `#!/bin/busybox sh
/bin/busybox --install -s /bin
mkdir -p /proc /dev
mount -t proc proc /proc
mount -t devtmpfs dev /dev
echo "kernel command line: [$(cat /proc/cmdline)]"
echo 'This machine booted from the network. Type "exit" to switch it off.'
setsid cttyhack sh
poweroff -f
`

/** A file of the Debian installer's netboot package, or nothing if that is not installed. */
export function installerFile(name) {
  const releases = existsSync(INSTALLER_IMAGES) ? readdirSync(INSTALLER_IMAGES) : []
  return releases
    .map((release) => join(INSTALLER_IMAGES, release, 'amd64/text/debian-installer/amd64', name))
    .find((path) => existsSync(path))
}

/** Writes a kernel and an initramfs into `www`, under HookOS's names. They print the command line and give a shell. */
export function writeGuest(lab) {
  lab.write('initramfs/init', INIT, 0o755)
  lab.write('initramfs/bin/busybox', readFileSync('/bin/busybox'), 0o755)
  const archive = execFileSync('busybox', ['cpio', '-o', '-H', 'newc'], {
    cwd: join(lab.folder, 'initramfs'),
    input: 'bin\nbin/busybox\ninit\n',
    stdio: 'pipe',
    maxBuffer: 1 << 26,
  })
  lab.write('www/initramfs-x86_64', archive)
  copyFileSync(installerFile('linux'), join(lab.folder, 'www/vmlinuz-x86_64'))
}

/** Serves the lab's `www`. httpd forks for each client, and a PID namespace ends those children with it. */
export function serveWww(host, port = 8000) {
  const httpd = ['busybox', 'httpd', '-f', '-vv', '-p', String(port), '-h', 'www']
  return host.start(['unshare', '--pid', '--kill-child', ...httpd])
}

export async function serveGuest(host, port) {
  writeGuest(host.lab)
  return serveWww(host, port)
}

/** A disk whose boot sector prints BIOS_DISK_TEXT on the serial port. */
export function biosDisk(lab) {
  const code = [
    // SeaBIOS's timer would write the rest of its own last line into the middle of ours.
    [0xfa], // cli
    [0x31, 0xc0], // xor ax, ax
    [0x8e, 0xd8], // mov ds, ax
    [0xbe, 0x16, 0x7c], // mov si, text
    [0xba, 0xf8, 0x03], // mov dx, 0x3f8
    [0xac], // next: lodsb
    [0x84, 0xc0], // test al, al
    [0x74, 0x03], // jz halt
    [0xee], // out dx, al
    [0xeb, 0xf8], // jmp next
    [0xf4], // halt: hlt
    [0xeb, 0xfd], // jmp halt
  ].flat()
  const disk = Buffer.alloc(1 << 20)
  disk.set(code)
  disk.write(`\r\n${BIOS_DISK_TEXT}\r\n`, code.length)
  disk.writeUInt16BE(0x55aa, 510)
  return `format=raw,snapshot=on,file=${lab.write('bios-disk.img', disk)}`
}

/** A disk with GRUB as its default loader, which prints UEFI_DISK_TEXT. */
export function uefiDisk(lab) {
  const folder = join(lab.folder, 'uefi-disk')
  mkdirSync(join(folder, 'EFI/BOOT'), { recursive: true })
  copyFileSync(installerFile('grubx64.efi'), join(folder, 'EFI/BOOT/BOOTX64.EFI'))
  return `format=raw,readonly=on,file=fat:${folder}`
}
