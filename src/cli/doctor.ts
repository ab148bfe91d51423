import type { Status } from '../admin/api/schemas.js'
import { checkAdminSettings } from '../admin/listener.js'
import { counted } from '../admin/shared/words.js'
import type { Configuration } from '../config/configuration.js'
import { quote, UsageError, UserError } from '../config/errors.js'
import { describeProblem } from '../config/problems.js'
import type { Site } from '../config/site.js'
import { namesStore } from '../config/store-choice.js'
import { siteOf } from '../daemon/open-context.js'
import { isOwnAddress } from '../net/links.js'
import { loadUdpDriver } from '../net/udp-driver.js'
import { AdminClient, NoDaemon } from './admin-client.js'
import { findingsOf, ok, warning, type Check, type Finding, type Topic } from './doctor/check.js'
import { checkBinaries, checkProfiles, checkServedFiles } from './doctor/files.js'
import { checkAdvertised, checkInterfaces } from './doctor/network.js'
import { checkBuffers, checkPorts, checkPrivileges } from './doctor/ports.js'
import { probe, probeFindings, type Probe } from './doctor/probe.js'
import { checkState, checkStore, storeHealth } from './doctor/store.js'
import { line, printSections, table, type Cell } from './layout.js'
import { printJson } from './print-json.js'

export interface DoctorOptions {
  probe?: string
  json?: boolean
}

const STYLES = { ok: 'green', warning: 'yellow', error: 'red' } as const
/** Linux would cut a longer name short, and take an empty one for every interface. */
const INTERFACE_NAME = /^[^\s/]{1,15}$/

class Report {
  readonly checks: Check[] = []
  probe: Probe | undefined

  /** One fault may fail several checks, and is told once. */
  async add(topic: Topic, look: () => Finding[] | Promise<Finding[]>): Promise<void> {
    for (const finding of await findingsOf(look)) {
      if (!this.checks.some(({ message }) => message === finding.message))
        this.checks.push({ topic, ...finding })
    }
  }

  count(status: Finding['status']): number {
    return this.checks.filter((check) => check.status === status).length
  }
}

/** `aglet doctor`. Resolves with the exit status. */
export async function doctor(
  configuration: Configuration,
  options: DoctorOptions,
): Promise<number> {
  if (options.probe !== undefined && !INTERFACE_NAME.test(options.probe))
    throw new UsageError(`--probe: ${quote(options.probe)} is not the name of an interface.`)
  const report = new Report()
  await report.add('configuration', () =>
    configuration.problems.map((problem) => ({
      status: problem.severity,
      message: describeProblem(problem),
    })),
  )
  // With a bad setting, the rest would be checked against its default.
  if (report.count('error') === 0) {
    const sites: Site[] = []
    await report.add('configuration', () => {
      sites.push(siteOf(configuration))
      checkAdminSettings(configuration)
      return [ok('the settings are valid')]
    })
    if (sites[0]) await examine(configuration, sites[0], options, report)
  }

  const [errors, warnings] = [report.count('error'), report.count('warning')]
  if (options.json) printJson({ errors, warnings, checks: report.checks, probe: report.probe })
  else printSections([checkLines(report.checks), [verdictLine(errors, warnings)]])
  return errors > 0 ? 1 : 0
}

async function examine(
  configuration: Configuration,
  site: Site,
  { probe: link }: DoctorOptions,
  report: Report,
): Promise<void> {
  const { settings } = site
  const [daemon, aboutDaemon] = await findDaemon(site)
  const sockets = await loadUdpDriver(settings['native-sockets'])
  const { driver } = sockets
  await report.add('daemon', () => [aboutDaemon])
  // A daemon that runs may do so as another user.
  if (!daemon) await report.add('privileges', () => checkPrivileges(site, sockets))
  await report.add('ports', () => checkPorts(site, driver, daemon, configuration))
  await report.add('interfaces', () => checkInterfaces(site))
  await report.add('advertised', () => checkAdvertised(site))
  await report.add('binaries', () => checkBinaries(settings))
  await report.add('buffers', () => checkBuffers(driver))
  if (daemon) await report.add('store', () => [storeHealth(daemon.store)])
  if (!daemon || namesStore(configuration))
    await report.add('store', () => checkStore(configuration, site))
  if (!daemon) await report.add('state', () => checkState(configuration))
  await report.add('profiles', () => checkProfiles(site.profiles))
  await report.add('files', () => checkServedFiles(settings))
  if (link === undefined) return
  await report.add('probe', async () => {
    report.probe = await probe(link, driver, daemon)
    const mode = daemon?.mode ?? (site.listeners.dhcp ? settings['dhcp-mode'] : 'off')
    return probeFindings(report.probe, mode)
  })
}

/** Only one on this host can be what holds the ports. */
async function findDaemon({ settings }: Site): Promise<[Status | undefined, Finding]> {
  const client = new AdminClient(settings)
  const { hostname } = new URL(client.url)
  const none = ok(`none answers on this host at ${client.url}`)
  if (hostname !== 'localhost' && !isOwnAddress(hostname)) return [undefined, none]
  try {
    const status = await client.get<Status>('/status')
    const caveat = "The settings checked are this command's own, so give it the daemon's"
    return [status, ok(`Aglet ${status.version} runs in DHCP mode ${status.mode}. ${caveat}`)]
  } catch (error) {
    if (!(error instanceof UserError)) throw error
    return [undefined, error instanceof NoDaemon ? none : warning(error.message)]
  }
}

function checkLines(checks: Check[]): string[] {
  return table(
    checks.map(({ topic, status, message }, index): Cell[] => [
      ['bold', topic === checks[index - 1]?.topic ? '' : topic],
      [STYLES[status], status],
      message,
    ]),
  )
}

function verdictLine(errors: number, warnings: number): string {
  if (errors + warnings === 0) return line(['green', 'Nothing is amiss.'])
  const text = `${counted(errors, 'error')}, ${counted(warnings, 'warning')}.`
  return line([errors > 0 ? 'red' : 'yellow', text])
}
