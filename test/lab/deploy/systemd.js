import { execFileSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { childOf, ENDS_AS_ONE } from './container.js'

/** Moves into the control group "$0", and then sees nothing above it, nor the host's /run. */
const IN_OWN_GROUP = `echo $$ >"$0/cgroup.procs" && exec unshare --cgroup --mount sh -c '
  mount -t tmpfs none /sys/fs/cgroup && mount -t cgroup2 none /sys/fs/cgroup &&
  mount -t tmpfs none /run && exec "$@"' sh "$@"`

function newControlGroup() {
  const mounts = execFileSync('findmnt', ['-n', '-t', 'cgroup2', '-o', 'TARGET'])
  const [, own] = /^0::(.*)/m.exec(readFileSync('/proc/self/cgroup', 'utf8'))
  return mkdtempSync(join(String(mounts).split('\n')[0], own, 'aglet-lab-'))
}

/**
 * Boots this machine's own systemd on the network of `host`, as far as sysinit.target. Its root is
 * the lab's folder `root`, with this machine's /usr and with `binds`, all read-only.
 */
export async function bootSystemd(host, binds) {
  const { lab } = host
  const root = join(lab.folder, 'root')
  lab.write('root/etc/os-release', readFileSync('/etc/os-release'))
  // With no id this would be a first boot, which enables every service that /usr has.
  lab.write('root/etc/machine-id', `${'a'.repeat(32)}\n`)
  lab.write('root/etc/passwd', 'root:x:0:0::/root:/bin/sh\n')
  lab.write('root/etc/group', 'root:x:0:\n')
  mkdirSync(join(root, 'usr'))
  for (const name of ['bin', 'sbin', 'lib', 'lib64']) symlinkSync(`usr/${name}`, join(root, name))

  const group = newControlGroup()
  const machine = host.start([
    ...['sh', '-c', IN_OWN_GROUP, group, ...ENDS_AS_ONE, 'systemd-nspawn', `--directory=${root}`],
    ...['--register=no', '--keep-unit', '--link-journal=no', '--console=pipe'],
    ...['--resolv-conf=off', '--timezone=off', '--bind-ro=/usr', '--tmpfs=/usr/local'],
    ...binds.map((bind) => `--bind-ro=${bind.join(':')}`),
    ...['--boot', 'systemd.unit=sysinit.target'],
  ])
  onTestFinished(async () => {
    await machine.stop()
    const remove = () => execFileSync('find', [group, '-type', 'd', '-delete'], { stdio: 'pipe' })
    await expect.poll(remove).toBeDefined()
  })

  const run = (...command) => {
    if (machine.status !== undefined) throw new Error(`systemd has ended: ${machine.output}`)
    const target = `--target=${childOf(childOf(machine.child.pid))}`
    const env = { PATH: '/usr/local/bin:/usr/bin:/usr/sbin', HOME: '/root' }
    return lab.start(['nsenter', target, '--all', ...command], { env })
  }
  const exec = async (...command) => {
    const running = run(...command)
    await running.exited
    return running
  }
  const state = async () => (await exec('systemctl', 'is-active', 'sysinit.target')).output
  await expect.poll(state, { timeout: 120_000, interval: 500 }).toBe('active\n')
  return { exec }
}
