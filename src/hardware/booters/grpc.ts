import { Client, credentials, status, type ServiceError } from '@grpc/grpc-js'
import { fromJSON, type MethodDefinition, type ServiceDefinition } from '@grpc/proto-loader'
import type { Mac } from '../../net/mac.js'
import { MAX_ANSWER_BYTES, readBootAnswer } from './boot-answer.js'
import type { Booter, Verdict } from './booter.js'
import { VerdictCache, type CacheLimits } from './verdict-cache.js'

export interface GrpcOptions {
  /** `host:port`. */
  address: string
  /** In PEM. */
  tls: { ca: string; cert: string; key: string }
  partition: string
  /** The serial device, such as ttyS1. Empty for none. */
  console: string
  /** Kernel arguments to follow the server's. */
  extraArguments: string[]
  timeoutMs: number
  limits?: Partial<CacheLimits>
}

interface BootResponse {
  kernel?: string
  initRamDisks?: string[]
  cmdline?: string
}

const text = (id: number) => ({ type: 'string', id })
const unary = (name: string) => ({
  requestType: `${name}Request`,
  responseType: `${name}Response`,
  comment: '',
})
const BOOT_SERVICE = {
  BootService: { methods: { Dhcp: unary('Dhcp'), Boot: unary('Boot') } },
  DhcpRequest: { fields: { uuid: text(1) } },
  DhcpResponse: { fields: {} },
  BootRequest: { fields: { mac: text(1), partitionId: text(2) } },
  BootResponse: {
    fields: { kernel: text(1), initRamDisks: { ...text(2), rule: 'repeated' }, cmdline: text(3) },
  },
}
const definitions = fromJSON({ nested: { api: { nested: { v1: { nested: BOOT_SERVICE } } } } })
const METHODS = definitions['api.v1.BootService'] as ServiceDefinition &
  Record<'Dhcp' | 'Boot', MethodDefinition<object, object>>

const REFUSALS = new Set([
  status.NOT_FOUND,
  status.INVALID_ARGUMENT,
  status.FAILED_PRECONDITION,
  status.PERMISSION_DENIED,
])

/** Asks metal-stack's BootService about each machine, over mutual TLS. */
export class GrpcBooter implements Booter {
  readonly title = 'the gRPC service'
  readonly #options: GrpcOptions
  readonly #cache: VerdictCache
  readonly #client: Client
  readonly #running = new Set<{ cancel(): void }>()

  /** Throws if the certificates cannot be used. It connects when the first machine asks. */
  constructor(options: GrpcOptions) {
    this.#options = options
    const { ca, cert, key } = options.tls
    this.#cache = new VerdictCache(options.limits)
    this.#client = new Client(
      options.address,
      credentials.createSsl(Buffer.from(ca), Buffer.from(key), Buffer.from(cert)),
      {
        'grpc.keepalive_time_ms': 10_000,
        'grpc.keepalive_timeout_ms': 1000,
        // The default of two minutes would outlast a firmware's patience after an outage.
        'grpc.max_reconnect_backoff_ms': 5000,
        'grpc.max_receive_message_length': MAX_ANSWER_BYTES,
      },
    )
  }

  offer(_mac: Mac, uuid: string | undefined): Verdict | Promise<Verdict> {
    if (uuid === undefined) return { status: 'unknown' }
    return this.#cache.answer(`dhcp/${uuid}`, () =>
      this.#call('Dhcp', { uuid }).then((): Verdict => ({ status: 'boot' }), verdictOfFailure),
    )
  }

  boot(mac: Mac): Verdict | Promise<Verdict> {
    return this.#cache.answer(`boot/${mac}`, () =>
      this.#call('Boot', { mac, partitionId: this.#options.partition }).then(
        ({ kernel, initRamDisks, cmdline = '' }: BootResponse) =>
          readBootAnswer({ kernel, initrd: initRamDisks, cmdline: this.#completed(cmdline) }),
        verdictOfFailure,
      ),
    )
  }

  close(): void {
    for (const call of this.#running) call.cancel()
    this.#client.close()
  }

  /** The fork's own iPXE sets `${console}`. A stock one does not, so the device is filled in here. */
  #completed(cmdline: string): string {
    const { console: device, extraArguments } = this.#options
    if (device === '') return [cmdline, ...extraArguments].join(' ')
    const serial = /(^|\s)console=/.test(cmdline) ? [] : [`console=${device},115200n8`]
    return [cmdline.replaceAll('${console}', () => device), ...serial, ...extraArguments].join(' ')
  }

  #call(method: 'Dhcp' | 'Boot', request: object): Promise<object> {
    const { path, requestSerialize, responseDeserialize } = METHODS[method]
    return new Promise((resolve, reject) => {
      const call = this.#client.makeUnaryRequest(
        path,
        requestSerialize,
        responseDeserialize,
        request,
        { deadline: Date.now() + this.#options.timeoutMs },
        (error, response) => {
          this.#running.delete(call)
          if (error) reject(error)
          else resolve(response ?? {})
        },
      )
      this.#running.add(call)
    })
  }
}

function verdictOfFailure({ code, message }: ServiceError): Verdict {
  if (REFUSALS.has(code)) return { status: 'unknown' }
  return { status: 'unavailable', reason: `the gRPC call failed: ${message.replace(/\s+/g, ' ')}` }
}
