import { spawn } from 'node:child_process'
import { EventEmitter, once } from 'node:events'

const MAX_KEPT_OUTPUT = 4 << 20

/** A child process whose output can be awaited. */
export class Running {
  output = ''
  #changed = new EventEmitter().setMaxListeners(0)

  constructor([command, ...args], options = {}) {
    this.command = [command, ...args].join(' ')
    this.child = spawn(command, args, { stdio: ['pipe', 'pipe', 'pipe'], ...options })
    this.child.stdin?.on('error', () => {})
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream?.setEncoding('utf8').on('data', (text) => {
        this.output += text
        // Cutting copies all that is kept, so it is not done for each piece.
        if (this.output.length > 2 * MAX_KEPT_OUTPUT)
          this.output = this.output.slice(-MAX_KEPT_OUTPUT)
        this.#changed.emit('change')
      })
    }
    /** The exit status, or the name of the signal that ended it. */
    this.exited = new Promise((resolve) => {
      const finish = (status) => {
        this.status = status
        this.#changed.emit('change')
        resolve(status)
      }
      this.child.on('error', (error) => finish(error.code))
      this.child.on('close', (code, signal) => finish(code ?? signal))
    })
  }

  /** Resolves with the first match in the output. A failure shows all that was printed. */
  async waitFor(pattern, timeoutMs = 240_000) {
    const signal = AbortSignal.timeout(timeoutMs)
    for (;;) {
      const match =
        typeof pattern === 'string' ? this.output.includes(pattern) : pattern.exec(this.output)
      if (match) return match
      if (this.status !== undefined || signal.aborted) {
        const why = signal.aborted ? 'in time' : `before it ended with ${this.status}`
        throw new Error(
          `${this.command}\ndid not print ${pattern} ${why}:\n${this.output.slice(-6000)}`,
        )
      }
      await once(this.#changed, 'change', { signal }).catch(() => {})
    }
  }

  stop(signal = 'SIGKILL') {
    if (this.status === undefined) this.child.kill(signal)
    return this.exited
  }
}

/** The daemon, with its JSON log lines at hand. */
export class RunningAglet extends Running {
  get logs() {
    return this.output
      .split('\n')
      .slice(0, -1)
      .filter((line) => line.startsWith('{'))
      .map((line) => JSON.parse(line))
  }

  async ready() {
    await this.waitFor(/ is ready.*\n/, 60_000)
    return this
  }
}
