import { createInterface } from 'node:readline'
import { isIpv6 } from '../../net/ipv6.js'
import type { Route } from './options.js'

/** ExaBGP 4's text API, on our standard input and output. */
export class ExaBgp {
  /** Resolves, with the reason, when ExaBGP has gone or is going. */
  readonly gone: Promise<string>

  /** `onRefusal` hears of each command that fails. With `api.ack` off there are no answers, so none is awaited. */
  constructor(onRefusal: () => void) {
    this.gone = new Promise((resolve) => {
      // ExaBGP would block on a pipe that nobody reads.
      createInterface({ input: process.stdin })
        .on('line', (line) => {
          if (line === 'error') onRefusal()
          if (/^shutdown\b/.test(line)) resolve('ExaBGP is shutting down')
        })
        .on('error', () => resolve('standard input failed'))
        .on('close', () => resolve('standard input has closed'))
      process.stdout.on('error', () => resolve('standard output has closed'))
    })
  }

  announce(route: Route): void {
    const { med, communities } = route
    const community = communities.length > 0 ? ` community [ ${communities.join(' ')} ]` : ''
    process.stdout.write(`announce ${routeText(route)} med ${med}${community}\n`)
  }

  withdraw(route: Route): void {
    process.stdout.write(`withdraw ${routeText(route)}\n`)
  }

  /** Resolves when all commands have left. */
  flushed(): Promise<unknown> {
    return new Promise((resolve) => process.stdout.write('', resolve))
  }
}

function routeText({ address, nextHop }: Route): string {
  return `route ${address}/${isIpv6(address) ? 128 : 32} next-hop ${nextHop}`
}
