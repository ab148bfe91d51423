import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { runAglet, startAglet } from '../support/aglet.js'

const LAB = { address: '192.0.2.0/24' }
const STORAGE = { address: '198.51.100.0/24', assignmentRange: '198.51.100.100-199' }
const SECOND_NIC = { disk: true, ports: [{ interfaces: ['eth1'] }] }
const FILES = {
  'aglet.yaml': {
    networks: { lab: LAB, storage: STORAGE },
    profiles: { kept: { disk: true }, dropped: { disk: true } },
  },
  'hardware.yaml': [
    "'52:54:00:00:00:01': { ipAddress: 192.0.2.1/24, ports: [{ networks: [{ network: storage }] }] }",
    "'52:54:00:00:00:02': { ipAddress: 198.51.100.2 }",
    "'52:54:00:00:00:03': { netboot: { profile: dropped } }",
    "'52:54:00:00:00:04': { netboot: { profile: kept } }",
    "'52:54:00:00:00:05': { ipAddress: 203.0.113.5 }",
  ].join('\n'),
}
const BREAKING = { networks: { lab: LAB }, profiles: { kept: SECOND_NIC } }

test('a reload reports each record that it breaks, and none that was broken before', async () => {
  const aglet = await startAglet(['--config=aglet.yaml'], { files: FILES })
  const atStart = aglet.logs.length
  writeFileSync(join(aglet.folder, 'aglet.yaml'), JSON.stringify(BREAKING))
  await aglet.waitFor(/do not fit.*\n/)
  const errors = aglet.logs.slice(atStart).filter(({ level }) => level === 'error')
  expect(errors.map(({ msg }) => msg)).toEqual([
    expect.stringMatching(/hardware.yaml:1: ports: .*there is no network "storage"/),
    expect.stringMatching(/hardware.yaml:2: ipAddress: 198.51.100.2 has no subnet mask/),
    expect.stringMatching(/hardware.yaml:3: netboot.profile: there is no profile "dropped"/),
    expect.stringMatching(/hardware.yaml:4: netboot.profile: the ports of kept do not fit/),
  ])
})

test("aglet check tries a profile's ports on each machine that names it and has none", async () => {
  const netboot = { profile: 'kept' }
  const hardware = {
    '52:54:00:00:00:01': { netboot },
    '52:54:00:00:00:02': { netboot, interfaces: ['52:54:00:00:00:02', '52:54:00:00:00:12'] },
    '52:54:00:00:00:03': { netboot, ports: [{ mtu: 9000 }] },
  }
  const { status, output } = await runAglet(['check', '--config=aglet.yaml'], {
    files: { 'aglet.yaml': BREAKING, 'hardware.yaml': hardware },
  })
  expect(output).toMatch(/hardware.yaml:2: error: .*has no NIC eth1.*\n3 machines, 1 error/)
  expect(status).toBe(1)
})
