import { execFileSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'

export const PROJECT = join(import.meta.dirname, '..', '..', '..')

/**
 * What a container starts from: bubblewrap's `layout` for its files, and Docker's `config`. It is
 * the image that LAB_IMAGE names in buildah's storage, else this checkout as the Dockerfile lays it out.
 */
export function agletImage(lab) {
  return process.env.LAB_IMAGE ? builtImage(process.env.LAB_IMAGE) : checkoutImage(lab)
}

/** Like the busybox image, it has every applet and no other program on its path. */
export function busyboxImage() {
  const applets = execFileSync('busybox', ['--list'], { encoding: 'utf8' }).trim().split('\n')
  const layout = [
    ...programsOf('/'),
    ['--ro-bind', '/bin/busybox', '/applets/busybox'],
    ...applets
      .filter((name) => name !== 'busybox')
      .map((name) => ['--symlink', 'busybox', `/applets/${name}`]),
  ]
  return { layout, config: { Env: ['PATH=/applets'] } }
}

function programsOf(root) {
  return ['usr', 'bin', 'sbin', 'lib', 'lib64']
    .filter((name) => existsSync(join(root, name)))
    .map((name) => ['--ro-bind', join(root, name), `/${name}`])
}

function builtImage(name) {
  const buildah = (...args) => execFileSync('buildah', args, { encoding: 'utf8' }).trim()
  const container = buildah('from', '--pull-never', name)
  onTestFinished(() => void buildah('rm', container))
  const root = buildah('mount', container)
  return {
    layout: [...programsOf(root), ['--ro-bind', join(root, 'opt'), '/opt']],
    config: JSON.parse(buildah('inspect', '--type=image', name)).Docker.config,
  }
}

/** The binds, as [source, target], that install this checkout in `folder` and its command in `bin`. */
export function checkoutIn(lab, folder, bin) {
  const command = `#!/bin/sh\nexec ${folder}/node ${folder}/dist/cli/main.js "$@"\n`
  return [
    [lab.write('aglet', command, 0o755), `${bin}/aglet`],
    [process.execPath, `${folder}/node`],
    ...['package.json', 'dist', 'ipxe-bin', 'node_modules'].map((name) => [
      join(PROJECT, name),
      `${folder}/${name}`,
    ]),
  ]
}

function checkoutImage(lab) {
  const lastStage = readFileSync(join(PROJECT, 'Dockerfile'), 'utf8')
    .split(/^FROM /m)
    .at(-1)
  const valuesOf = (instruction) =>
    [...lastStage.matchAll(new RegExp(`^${instruction} (.*)`, 'gm'))].map(([, value]) => value)
  const binds = checkoutIn(lab, '/opt/aglet', '/opt/bin')
  return {
    layout: [
      ...programsOf('/'),
      ['--dir', '/opt/aglet', '--dir', '/opt/bin'],
      ...binds.map((bind) => ['--ro-bind', ...bind]),
    ],
    config: {
      Env: ['PATH=/opt/bin', ...valuesOf('ENV')],
      WorkingDir: valuesOf('WORKDIR')[0],
      Entrypoint: JSON.parse(valuesOf('ENTRYPOINT')[0]),
      Healthcheck: { Test: ['CMD', ...JSON.parse(valuesOf('HEALTHCHECK .* CMD')[0])] },
    },
  }
}
