import { execFileSync } from 'node:child_process'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

export const KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg'

function run(command, args, cwd) {
  return execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe', maxBuffer: 1 << 26 })
}

/** The Debian mirror that this machine is set up for. It needs no package lists to tell. */
export function ownMirror() {
  const format = '$(RELEASE) $(REPO_URI)'
  const mirror = run('apt-get', ['indextargets', '--no-release-info', '--format', format])
    .split('\n')
    .map((line) => line.split(' '))
    .find(
      ([suite, uri]) =>
        /^(bookworm|trixie|forky|sid|testing|(old)*stable)$/.test(suite) && /debian/.test(uri),
    )
  if (!mirror) throw new Error("this machine's apt sources name no Debian mirror")
  return mirror[1]
}

/**
 * Returns an apt-get for one suite of that mirror, with its own source list and state in `folder`.
 * It needs no root and changes nothing on the machine. `type` is `deb` or `deb-src`.
 */
export function privateApt(folder, type, suite) {
  for (const partial of ['lists/partial', 'cache/archives/partial']) {
    mkdirSync(join(folder, partial), { recursive: true })
  }
  writeFileSync(
    join(folder, 'sources.list'),
    `${type} [signed-by=${KEYRING}] ${ownMirror()} ${suite} main\n`,
  )
  const options = Object.entries({
    'Dir::Etc::SourceList': join(folder, 'sources.list'),
    'Dir::Etc::SourceParts': '/dev/null',
    'Dir::State::Lists': join(folder, 'lists'),
    'Dir::State::Status': '/dev/null',
    'Dir::Cache': join(folder, 'cache'),
    'Acquire::Languages': 'none',
    'Acquire::Retries': '3',
  }).flatMap(([name, value]) => ['-o', `${name}=${value}`])
  const aptGet = (...args) => run('apt-get', [...options, ...args], folder)
  aptGet('update')
  return aptGet
}
