import { createHash, randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { renameSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { AGLET } from '../../scripts/lab/lab.js'
import { Ledger } from './ledger.js'

const WITH_CHANNEL = ['pipe', 'pipe', 'pipe', 'ipc']
const LOSS_PERCENT = 5

/** One daemon and a host of machines, on a link of their own. */
export class Site {
  #lab
  #nic
  #server
  #machinesHost
  #machines
  #aglet
  #patienceMs
  #bootsAsked = 0

  /** `uplink` is the daemon's NIC towards the Kubernetes API. */
  static async start(lab, store, uplink, patienceMs) {
    const site = new Site(lab, store, patienceMs)
    await site.#startHosts(uplink)
    return site
  }

  constructor(lab, store, patienceMs) {
    this.#lab = lab
    this.store = store
    this.#patienceMs = patienceMs
    const network = lab.network(store.name)
    this.#nic = { network, addresses: ['10.0.0.1/8'], mac: '02:00:00:00:00:01' }
    const files = Object.entries({ binary: 24_000, vmlinuz: 200_000 }).map(([name, size]) => {
      const bytes = randomBytes(size)
      lab.write(`${store.name}/${name}`, bytes)
      return createHash('sha256').update(bytes).digest('hex')
    })
    this.ledger = new Ledger(files, patienceMs / 4)
  }

  async #startHosts(uplink) {
    const { network } = this.#nic
    this.#server = await this.#lab.host({ eth0: this.#nic, eth1: uplink })
    this.#machinesHost = await this.#lab.host({ eth0: { network, addresses: ['10.0.0.2/8'] } })
    // Each machine speaks from the address that it leased.
    this.#machinesHost.ip(
      'route add local 10.1.0.0/16 dev lo',
      'route add 255.255.255.255 dev eth0',
    )
    const probe = `--import=${new URL('probe.js', import.meta.url)}`
    this.#aglet = await this.#server.aglet([`--config=${this.editProfile(0)}`], {
      stdio: WITH_CHANNEL,
      env: { NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} ${probe}`, SMEE_STATE_DIR: '' },
    })
    createInterface(this.#aglet.child.stdout).on('line', (line) => {
      if (line.includes('"stack"')) this.ledger.failures.add(`it logged ${JSON.parse(line).stack}`)
    })
    const program = [process.execPath, join(import.meta.dirname, 'machines.js')]
    this.#machines = this.#machinesHost.start(program, { stdio: WITH_CHANNEL })
    // Each boot under way listens for the child's errors.
    this.#machines.child.setMaxListeners(0)
    this.#machines.child.on('message', ({ id, lease, ...result }) => {
      if (lease) this.ledger.leased(lease)
      else this.#machines.child.emit(`boot ${id}`, result)
    })
    await this.#machines.waitFor('ready')
    /** Rejects if the daemon or the machines end before they are told to. */
    this.ended = Promise.race(
      [this.#aglet, this.#machines].map(async (running) => {
        const status = await running.exited
        throw new Error(`${running.command} ended with ${status}:\n${running.output.slice(-3000)}`)
      }),
    )
    this.ended.catch(() => {})
  }

  get #config() {
    return join(this.#lab.folder, `${this.store.name}.yaml`)
  }

  /** Returns the configuration file's path. */
  editProfile(edit) {
    const { name, settings } = this.store
    const cmdline = `profile=${edit} record={{ facility }}`
    const config = {
      ...settings,
      'ipxe-binaries': `undionly.kpxe=${name}/binary`,
      networks: { lan: { address: '10.0.0.0/8', assignmentRange: '10.1.1.0/24' } },
      profiles: { soak: { match: {}, kernel: `${name}/vmlinuz`, cmdline } },
    }
    renameSync(this.#lab.write(`${name}.new`, config), this.#config)
    return this.#config
  }

  async boot(mac) {
    const [id, startedAt] = [this.#bootsAsked++, Date.now()]
    this.#machines.child.send({ id, mac, patienceMs: this.#patienceMs }, () => {})
    const [result] = await once(this.#machines.child, `boot ${id}`)
    this.ledger.booted(mac, startedAt, result)
  }

  /** Drops packets in both directions. Returns a function that ends it and counts them. */
  losePackets() {
    const hosts = [this.#server, this.#machinesHost]
    const rule = `iifname eth0 numgen random mod 100 < ${LOSS_PERCENT} counter drop`
    for (const host of hosts)
      host.exec(
        'nft',
        `table ip loss { chain in { type filter hook input priority 0; ${rule}; }; }`,
      )
    return () =>
      hosts.reduce((lost, host) => {
        const [, packets] = /packets (\d+)/.exec(host.exec('nft', 'list table ip loss'))
        host.exec('nft', 'delete table ip loss')
        return lost + Number(packets)
      }, 0)
  }

  /** Each of these returns a function that brings the interface back. */
  takeLinkDown() {
    this.#server.ip('link set eth0 down')
    return () => this.#server.ip('link set eth0 up')
  }

  deleteLink() {
    this.#server.ip('link delete eth0')
    return () => this.#lab.connect(this.#server, 'eth0', this.#nic)
  }

  async resources() {
    this.#aglet.child.send('measure', () => {})
    return (await once(this.#aglet.child, 'message'))[0]
  }

  /** Kills the daemon, so that it can save nothing more, and reads the leases that it left. */
  async killAndReadLeases() {
    await this.#aglet.stop('SIGKILL')
    const command = [process.execPath, AGLET, 'leases', '--json', `--config=${this.#config}`]
    const listed = await this.#server.run(command, { env: process.env })
    if (listed.status !== 0) throw new Error(listed.output)
    return JSON.parse(listed.output).leases
  }
}
