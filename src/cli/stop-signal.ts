const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const

export function nextStopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    for (const signal of STOP_SIGNALS) process.on(signal, resolve)
  })
}
