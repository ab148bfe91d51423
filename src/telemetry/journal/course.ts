import type { DhcpEvent, HttpEvent, TftpEvent } from '../../events/events.js'
import * as stalls from './stalls.js'
import type { Awaited, Family } from './stalls.js'
import { bootFileShown, fileOf, hasFailed, reasonOf, type StepEvent } from './steps.js'
import type { BootState, Stall, StepName, Surroundings } from './types.js'

/** Firmware waits up to 32 s before it asks again. A longer silence ends the attempt. */
const RETRY_GAP_MS = 60_000
/** Steps further apart than this belong to different boots, and so do the boots of no loop. */
const BOOT_GAP_MS = 10 * 60_000
const LOOP_LENGTH = 3

export type Standing = Pick<Course, 'state' | 'stall' | 'handedOver'>

/** How far one machine's boot has come, and what it should do next. It has no clock of its own. */
export class Course {
  /** Replaced, never changed, so a new stall is told by its identity. */
  stall: Stall | undefined
  startedAt = -Infinity
  lastStepAt = -Infinity
  /** Whether firmware or iPXE began this boot. */
  netboot = false
  /** Whether that network boot has had all that it needs from us. */
  handedOver = false
  readonly #mac: string
  readonly #around: Surroundings
  #progress: BootState = 'unanswered'
  #awaited: Awaited | 'record' | undefined
  #waitsUntil = Infinity
  #denial: Stall | undefined
  #bootFile: string | undefined
  /** That of its last DHCP message. */
  #family: Family = 4
  #beganInIpxe = false
  #onlyDiscovered = false
  #loaders = 0
  #bootsInARow = 0

  constructor(mac: string, around: Surroundings) {
    this.#mac = mac
    this.#around = around
  }

  get state(): BootState {
    return this.stall && this.stall.kind !== 'netboot-denied' ? 'stalled' : this.#progress
  }

  /** A copy, to compare with after a step. */
  get standing(): Standing {
    return { state: this.state, stall: this.stall, handedOver: this.handedOver }
  }

  /** When to call `overdue`. A loop is over once no further boot has come. */
  get deadline(): number {
    return this.#looping && !this.waiting ? this.startedAt + BOOT_GAP_MS : this.#waitsUntil
  }

  get waiting(): boolean {
    return this.#awaited !== undefined
  }

  /** Returns whether the step begins a new boot. */
  follow(event: StepEvent, name: StepName, now: number): boolean {
    const startsBoot = this.#startsBoot(event, name, now - this.lastStepAt)
    if (startsBoot) this.#begin(event, now)
    this.lastStepAt = now
    this.#onlyDiscovered &&= name === 'discover' || (event.kind === 'dhcp' && !event.reply)
    if (event.kind === 'dhcp') this.#onDhcp(event, name)
    else if (event.kind !== 'report') this.#onFile(event, name)
    else if (hasFailed(event)) this.#stop(stalls.reportedFailure(reasonOf(event)))
    // iPXE says this as it starts the kernel, which may yet crash.
    else if (event.state === 'booting') this.#advance('handed-over')
    else {
      this.#bootsInARow = 0
      this.stall = undefined
      this.#advance('running')
    }
    return startsBoot
  }

  /** Names what the silence means. `slip` looks for a record that was meant for this machine. */
  overdue(relay: string | undefined, slip: () => Stall | undefined): void {
    const awaited = this.#awaited
    const file = this.#bootFile
    const shown = file === undefined ? undefined : bootFileShown(file)
    this.#await(undefined)
    if (awaited === undefined) this.stall = this.#denial
    else if (awaited === 'record') this.stall = slip()
    else if (awaited === 'request')
      this.#stopInSilence(stalls.offerNotTaken(this.#around.proxy, relay, this.#family))
    else if (awaited === 'kernel') this.#stopInSilence(stalls.NO_KERNEL_REQUEST)
    else if (!this.#around.serves(this.#mac, file)) this.#advance('handed-over')
    else if (awaited === 'script') this.#stopInSilence(stalls.noScriptRequest(shown, this.#family))
    else this.#stopInSilence(stalls.noLoaderRequest(shown ?? 'iPXE', this.#family))
  }

  #startsBoot(event: StepEvent, name: StepName, silenceMs: number): boolean {
    if (silenceMs === Infinity) return true
    if (event.kind !== 'dhcp')
      return (name === 'loader' || name === 'script') && silenceMs > BOOT_GAP_MS
    if (name !== 'discover') return false
    if (event.firmware === undefined) return silenceMs > BOOT_GAP_MS
    if (!this.netboot || silenceMs > RETRY_GAP_MS) return true
    // It is asking again, unless its record has been mended meanwhile.
    if (this.#onlyDiscovered) return this.#progress === 'unanswered' && event.outcome === 'answered'
    // The iPXE that we sent asks again, unless it is the ROM's and the machine has restarted.
    const justLoaded = this.#loaders > 0 && this.#bootFile === undefined
    return !event.fromIpxe || (this.#beganInIpxe && !(justLoaded && this.#progress === 'booting'))
  }

  #begin(event: StepEvent, now: number): void {
    const netboot = event.kind === 'dhcp' && event.firmware !== undefined
    const reason = netboot ? event.denial : undefined
    const denied = reason !== undefined
    this.#denial = denied ? stalls.netbootDenied(reason) : undefined
    // A boot that stalled has a better explanation than the loop that it causes.
    const again =
      netboot &&
      now - this.startedAt < BOOT_GAP_MS &&
      !this.#onlyDiscovered &&
      denied === (this.#progress === 'local-disk') &&
      (this.state !== 'stalled' || this.#looping)
    this.#bootsInARow = again ? this.#bootsInARow + 1 : Number(netboot)
    if (this.#bootsInARow < LOOP_LENGTH) this.stall = this.#denial
    else if (!this.#looping)
      this.stall = stalls.bootLoop(this.#awaited === 'record' ? undefined : this.#awaited, denied)
    this.startedAt = now
    this.netboot = netboot
    this.handedOver = false
    this.#progress = denied ? 'local-disk' : 'unanswered'
    this.#beganInIpxe = netboot && event.fromIpxe
    this.#onlyDiscovered = true
    this.#loaders = 0
    this.#await(undefined)
  }

  #onDhcp(event: DhcpEvent, name: StepName): void {
    const { outcome, reply, reason, family = 4 } = event
    this.#family = family
    if (outcome === 'declined') return this.#stop(stalls.addressInUse(reason, family))
    if (this.netboot && event.firmware === undefined && !this.#onlyDiscovered)
      return this.#onSystemDhcp()
    if (outcome === 'other-server') return this.#stop(stalls.otherDhcpServer(reason, family))
    if (outcome === 'other-replica') return this.#onOtherReplica()
    if (outcome === 'no-address') return this.#stop(stalls.noAddress(reason))
    if (outcome === 'unbootable') return this.#stop(stalls.notServed('a boot file', reason))
    const nothingToBoot =
      reply !== undefined && event.firmware !== undefined && reply.bootFileName === undefined
    if (outcome === 'unknown-machine' || (nothingToBoot && !this.#around.sourceOf(this.#mac))) {
      if (reply && name !== 'discover') this.#progress = 'leased'
      if (this.startedAt === this.lastStepAt) this.#await('record', 0)
    } else if (outcome === 'answered') this.#onAnswer(event, name)
    else if (outcome === 'ignored') {
      // Beside a proxy, the request goes to the server that has the address.
      if (name === 'request' && this.#progress === 'booting') this.#awaitBootFile(event)
    } else if (outcome !== 'refused' && outcome !== 'released')
      this.#stop(stalls.notServed('an answer', reason))
  }

  /** The boot goes on there, which also times it. */
  #onOtherReplica(): void {
    if (this.#progress !== 'running') this.#moveTo(this.netboot ? 'handed-over' : 'leased')
  }

  /** A system that comes up from the disk after a failed netboot must not hide the failure. */
  #onSystemDhcp(): void {
    if (this.#progress === 'handed-over') this.#progress = 'running'
    if (this.#progress === 'local-disk') this.#bootsInARow = 0
  }

  #onAnswer(event: DhcpEvent, name: StepName): void {
    const bootFile = event.firmware === undefined ? undefined : event.reply?.bootFileName
    // An equal string is not stored, so that the new one can die young.
    if (bootFile !== this.#bootFile) this.#bootFile = bootFile
    if (name === 'discover') {
      // Asking again and again is no progress.
      if (this.#awaited === 'request' || this.stall?.kind === 'offer-not-taken') return
      this.#advance(this.netboot ? 'booting' : 'leased', 'request')
    } else if (bootFile !== undefined) this.#awaitBootFile(event)
    else if (this.#progress !== 'running') this.#advance('leased')
  }

  #awaitBootFile({ fromIpxe }: DhcpEvent): void {
    const isScript = fromIpxe && !this.#bootFile?.startsWith('tftp:')
    this.#advance('booting', isScript ? 'script' : 'loader')
  }

  #onFile(event: TftpEvent | HttpEvent, name: StepName): void {
    if (hasFailed(event)) return this.#onFailedFile(event, name)
    const whole = event.kind === 'tftp' ? event.outcome === 'sent' : event.method !== 'HEAD'
    if (name === 'metadata') {
      if (this.#progress === 'handed-over' || !this.netboot) this.#progress = 'running'
    } else if (!whole) {
      if (this.#awaited === 'request' || this.#awaited === 'loader')
        this.#advance('booting', 'loader')
    } else if (name === 'loader') {
      this.#bootFile = undefined
      if (!this.netboot || !this.#around.serves(this.#mac, undefined))
        return this.#advance('handed-over')
      this.#advance('booting', 'script')
      if (++this.#loaders >= LOOP_LENGTH && !this.#looping) this.stall = stalls.LOADER_LOOP
    } else if (name === 'script' && event.kind === 'http') this.#onScript(event)
    else if (name !== 'file' || this.#isTheAwaited(event) || this.#progress === 'unanswered') {
      this.#advance('handed-over')
    }
  }

  #onScript({ next, role }: HttpEvent): void {
    // The script has the last word: the record may have changed since the lease.
    if (next === 'our-kernel' || next === 'elsewhere') this.#progress = 'booting'
    if (next === 'disk') this.#advance('local-disk')
    else if (!this.netboot) this.#advance('handed-over')
    else if (role === 'question') this.#advance('booting', 'script')
    // A menu may wait for a person for ever.
    else if (role === 'menu') this.#advance('booting')
    else if (next === 'our-kernel') this.#advance('booting', 'kernel')
    else this.#advance('handed-over')
  }

  /** A Raspberry Pi fetches files of its own choosing in place of iPXE, and a profile may chain to any. */
  #isTheAwaited(event: TftpEvent | HttpEvent): boolean {
    if (this.#awaited === 'kernel') return event.kind === 'http' && event.route === 'file'
    return this.#awaited === 'loader' || this.#awaited === 'request'
  }

  #onFailedFile(event: TftpEvent | HttpEvent, name: StepName): void {
    const file = fileOf(event)
    const reason = reasonOf(event)
    if (event.kind === 'tftp' && event.transfer) {
      const { blockSize } = event.transfer
      return this.#stop(
        event.firstBlockLost && blockSize > stalls.PLAIN_BLOCK_SIZE
          ? stalls.mtu(file, blockSize, event.client.includes(':') ? 6 : 4)
          : stalls.transferFailed(file, reason),
      )
    }
    // Firmware probes for many files that it can do without.
    const optional =
      name === 'file' || name === 'metadata' || (name === 'loader' && this.#loaders > 0)
    if (optional && !(this.#awaited === 'kernel' && this.#isTheAwaited(event))) return
    if (event.kind === 'http' && event.cutShort && !event.broken)
      this.#stop(stalls.transferFailed(file, reason))
    else this.#stop(stalls.notServed(`its ${name}`, reason))
  }

  get #looping(): boolean {
    return this.stall?.kind === 'boot-loop'
  }

  #advance(progress: BootState, awaited?: Awaited): void {
    this.#moveTo(progress, awaited)
    this.handedOver ||= this.netboot && this.#progress === 'handed-over'
  }

  /** Progress ends a stall, but neither a loop nor a denial. */
  #moveTo(progress: BootState, awaited?: Awaited): void {
    if (this.#progress === 'local-disk' && progress !== 'running') return
    if (!this.#looping) this.stall = undefined
    this.#progress = progress
    this.#await(awaited)
  }

  #stopInSilence(stall: Stall): void {
    this.#stop(this.#around.hasReplicas ? stalls.unlessAtReplica(stall) : stall)
  }

  #stop(stall: Stall): void {
    this.#await(undefined)
    if (stall.summary !== this.stall?.summary) this.stall = stall
  }

  #await(awaited: Awaited | 'record' | undefined, waitMs = this.#around.patienceMs): void {
    this.#awaited = awaited
    this.#waitsUntil = awaited ? this.lastStepAt + waitMs : Infinity
  }
}
