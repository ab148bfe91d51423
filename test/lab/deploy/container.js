import { readFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { RunningAglet } from '../../../scripts/lab/process.js'

/** Every process below it ends with it, even one of another user, which bubblewrap could not kill. */
export const ENDS_AS_ONE = ['unshare', '--pid', '--mount-proc', '--kill-child']

export function childOf(pid) {
  return Number.parseInt(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8'))
}

/** Without `capabilities` the process keeps all of root's, as in a privileged container. */
function confinement({ capabilities, user = 0 }) {
  if (!capabilities) return []
  const set = ['-all', ...capabilities.map((name) => `+${name.toLowerCase()}`)].join(',')
  const identity =
    user === 0
      ? ['--inh-caps=-all', '--ambient-caps=-all']
      : [`--inh-caps=${set}`, `--ambient-caps=${set}`]
  return [
    '/usr/bin/setpriv',
    ...[`--reuid=${user}`, `--regid=${user}`, '--clear-groups', ...identity],
    ...[`--bounding-set=${set}`, '--no-new-privs'],
  ]
}

/**
 * Runs `image` as process 1 on the network of `host`, with bubblewrap in an engine's place.
 * `mounts` are `{ source, target, readOnly }`.
 */
export function startContainer(host, { layout, config }, options = {}) {
  const { args = [], env = {}, mounts = [], readOnly = false, user = 0 } = options
  const variables = [
    `HOME=${user === 0 ? '/root' : '/'}`,
    ...config.Env,
    ...Object.entries(env).map((entry) => entry.join('=')),
  ]
  const confined = [...confinement(options), '/usr/bin/env', '-i', ...variables]
  const folder = config.WorkingDir ?? '/'
  const sandbox = [
    ['--unshare-pid', '--as-pid-1', '--cap-add', 'ALL'],
    ...layout,
    ['--proc', '/proc', '--dev', '/dev', '--perms', '1777', '--tmpfs', '/dev/shm'],
    ['--dir', '/tmp', '--dir', folder, '--chdir', folder],
    ...mounts.map(({ source, target, readOnly }) => [
      ...['--dir', dirname(target)],
      ...[readOnly ? '--ro-bind' : '--bind', source, target],
    ]),
    readOnly ? ['--remount-ro', '/'] : [],
  ]
  const command = [...confined, ...(config.Entrypoint ?? []), ...args]
  const container = host.lab.start(
    [...host.enter, ...ENDS_AS_ONE, 'bwrap', ...sandbox.flat(), ...command],
    {},
    RunningAglet,
  )
  const pid = () => childOf(childOf(container.child.pid))
  const inside = ['--mount', '--pid', '--root', '--wd', ...confined]
  const exec = (...command) => host.run(['nsenter', `--target=${pid()}`, ...inside, ...command])
  return Object.assign(container, {
    pid,
    exec,
    checkHealth: () => exec(...config.Healthcheck.Test.slice(1)),
    /** As "docker stop" does. Resolves with the exit status. */
    terminate() {
      process.kill(pid(), 'SIGTERM')
      return container.exited
    },
  })
}
