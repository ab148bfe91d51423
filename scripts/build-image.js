// Builds the Dockerfile with buildah where no image registry can be reached, over a base that is
// made from Debian's packages. It tags aglet:amd64 and aglet:arm64.
// As root: node scripts/build-image.js [amd64] [arm64]
import { execFileSync, spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { KEYRING, ownMirror } from './debian-archive.js'

const PROJECT = join(import.meta.dirname, '..')
const ARCHES = ['amd64', 'arm64']
const OWN_ARCH = process.arch === 'x64' ? 'amd64' : process.arch
const CA_BUNDLE = '/etc/ssl/certs/ca-certificates.crt'
/** The first release whose Node is new enough. */
const SUITE = 'trixie'

const run = (command, ...args) => execFileSync(command, args, { stdio: 'inherit' })
const read = (command, ...args) => execFileSync(command, args, { encoding: 'utf8' }).trim()

/** Debian's npm is too old to install for another architecture. */
function addNpm(root, work) {
  const archive = read('npm', 'pack', '--silent', `--pack-destination=${work}`, 'npm@10')
  const folder = join(root, 'usr/local/lib/npm')
  mkdirSync(folder, { recursive: true })
  run('tar', '-xf', join(work, archive), '-C', folder, '--strip-components=1')
  symlinkSync('../lib/npm/bin/npm-cli.js', join(root, 'usr/local/bin/npm'))
}

/** Another architecture's install scripts cannot run here, and Node needs none of them. */
function unpackAll(root) {
  const folder = join(root, 'var/cache/apt/archives')
  for (const name of readdirSync(folder).filter((name) => name.endsWith('.deb')))
    run('dpkg-deb', '--extract', join(folder, name), root)
  rmSync(join(root, 'debootstrap'), { recursive: true })
}

/** Returns the name of the base for `arch`. One from an earlier run is used again. */
function base(arch, work) {
  const name = `aglet-base:${SUITE}-${arch}`
  if (spawnSync('buildah', ['inspect', '--type=image', name]).status === 0) return name
  const root = join(work, arch)
  const isOwn = arch === OWN_ARCH
  const options = ['--variant=minbase', '--include=nodejs', `--arch=${arch}`]
  if (!isOwn) options.push('--foreign')
  const source = [`--keyring=${KEYRING}`, SUITE, root, ownMirror()]
  // debootstrap mounts /proc, which must not outlive it.
  run('unshare', '--mount', 'debootstrap', ...options, ...source)
  if (isOwn) addNpm(root, work)
  else unpackAll(root)
  run('find', `${root}/var/cache/apt`, `${root}/var/lib/apt/lists`, '-type', 'f', '-delete')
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
  writeFileSync(
    npmrc,
    `registry=${read('npm', 'config', 'get', 'registry')}\ncafile=/root/ca.crt\n`,
  )
  run(
    'buildah',
    'build',
    // The OCI format has no health check.
    '--format=docker',
    '--isolation=chroot',
    '--pull-never',
    '--layers',
    `--platform=linux/${arch}`,
    // buildah 1.28 does not define it.
    `--build-arg=BUILDPLATFORM=linux/${OWN_ARCH}`,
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

const targets = process.argv.length > 2 ? process.argv.slice(2) : ARCHES
if (!targets.every((arch) => ARCHES.includes(arch)))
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
