// Builds the Dockerfile with buildah where no image registry can be reached, over a base that is
// made from Debian's packages and npm's build of Node. It tags aglet:amd64 and aglet:arm64.
// As root: node scripts/build-image.js [amd64] [arm64]
import { execFileSync, spawnSync } from 'node:child_process'
import { mkdtempSync, readdirSync, readFileSync, realpathSync } from 'node:fs'
import { rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { KEYRING, ownMirror } from './debian-archive.js'

const PROJECT = join(import.meta.dirname, '..')
const NODE_CPUS = { amd64: 'x64', arm64: 'arm64' }
const OWN_ARCH = Object.keys(NODE_CPUS).find((arch) => NODE_CPUS[arch] === process.arch)
const CA_BUNDLE = '/etc/ssl/certs/ca-certificates.crt'
const [, NODE_MAJOR, SUITE] = /^ARG BASE=node:(\d+)-(\w+)/m.exec(
  readFileSync(join(PROJECT, 'Dockerfile'), 'utf8'),
)

const run = (command, ...args) => execFileSync(command, args, { stdio: 'inherit' })
const read = (command, ...args) => execFileSync(command, args, { encoding: 'utf8' }).trim()

function addNode(root, arch, work) {
  const folder = mkdtempSync(join(work, 'node-'))
  const wanted = `node-linux-${NODE_CPUS[arch]}@${NODE_MAJOR}`
  run('npm', 'pack', '--silent', `--pack-destination=${folder}`, wanted)
  const archive = join(folder, readdirSync(folder)[0])
  run('tar', '-xf', archive, '-C', `${root}/usr/local`, '--strip-components=1', 'package/bin/node')
  const npm = join(realpathSync(read('sh', '-c', 'command -v npm')), '..', '..')
  run('cp', '-rL', npm, `${root}/usr/local/lib/npm`)
  symlinkSync('../lib/npm/bin/npm-cli.js', `${root}/usr/local/bin/npm`)
}

/** Returns the name of the base for `arch`. One from an earlier run is used again. */
function base(arch, work) {
  const name = `aglet-base:${NODE_MAJOR}-${SUITE}-${arch}`
  if (spawnSync('buildah', ['inspect', '--type=image', name]).status === 0) return name
  const root = join(work, arch)
  // Another architecture's packages are only unpacked, which is enough to run Node.
  const options = [`--arch=${arch}`, ...(arch === OWN_ARCH ? [] : ['--foreign'])]
  const source = [`--keyring=${KEYRING}`, SUITE, root, ownMirror()]
  // debootstrap mounts /proc, which must not outlive it.
  run('unshare', '--mount', 'debootstrap', '--variant=minbase', ...options, ...source)
  run('find', `${root}/var/cache/apt`, `${root}/var/lib/apt/lists`, '-type', 'f', '-delete')
  run('mkdir', '-p', `${root}/usr/local/lib`)
  addNode(root, arch, work)
  const container = read('buildah', 'from', 'scratch')
  run('buildah', 'add', '--quiet', container, root, '/')
  const path = 'PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin'
  run('buildah', 'config', `--arch=${arch}`, `--env=${path}`, container)
  run('buildah', 'commit', '--quiet', '--rm', container, name)
  return name
}

function build(arch, work) {
  // The build reaches npm's registry as this machine does. Mounts leave no trace in the image.
  const npmrc = join(work, 'npmrc')
  writeFileSync(npmrc, `registry=${read('npm', 'config', 'get', 'registry')}\ncafile=/root/ca.crt\n`)
  run(
    'buildah',
    'build',
    // The OCI format has no health check.
    '--format=docker',
    '--isolation=chroot',
    '--pull-never',
    '--layers',
    `--platform=linux/${arch}`,
    `--build-arg=BUILD_BASE=${base(OWN_ARCH, work)}`,
    `--build-arg=BASE=${base(arch, work)}`,
    `--volume=${npmrc}:/root/.npmrc:ro`,
    `--volume=${CA_BUNDLE}:/root/ca.crt:ro`,
    `--tag=aglet:${arch}`,
    PROJECT,
  )
}

function refuse(message) {
  console.error(message)
  process.exit(2)
}

const targets = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(NODE_CPUS)
if (!targets.every((arch) => Object.hasOwn(NODE_CPUS, arch)))
  refuse('Usage: node scripts/build-image.js [amd64] [arm64]')
if (process.getuid() !== 0) refuse('debootstrap needs root. Run this with sudo.')
if (['buildah', 'debootstrap'].some((tool) => spawnSync(tool, ['--version']).error))
  refuse('Tools are missing. Run: apt-get install --no-install-recommends buildah debootstrap')

const work = mkdtempSync(join(tmpdir(), 'aglet-image-'))
try {
  for (const arch of targets) build(arch, work)
} finally {
  rmSync(work, { recursive: true, force: true })
}
