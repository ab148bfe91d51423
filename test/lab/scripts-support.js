import { expect } from 'vitest'
import { bracketed } from '../../src/net/ipv6.ts'

/** The setting that gives TFTP a file for `expectScripts`, over IPv4 and IPv6 alike. */
export const tftpScriptIn = (lab) => ({
  'ipxe-binaries': `undionly.kpxe=${lab.write('script', '#!ipxe\n')}`,
})

/** Waits until `machine` gets an iPXE script from `server`, both by TFTP and by HTTP. */
export async function expectScripts(machine, server) {
  const clients = [
    [...'timeout 3 busybox tftp -g -l - -r undionly.kpxe'.split(' '), bracketed(server)],
    ['curl', '-sS', '--noproxy', '*', '-m', '5', `http://${bracketed(server)}:8080/auto.ipxe`],
  ]
  for (const client of clients)
    await expect.poll(async () => (await machine.run(client)).output).toMatch(/^#!ipxe/)
}
